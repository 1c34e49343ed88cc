#include "io/array.hpp"

#include <fmt/format.h>

#include <stdexcept>

#include "backends/host_memory.hpp"
#include "core/options.hpp"
#include "io/text/cell.hpp"

namespace snipe::io {

namespace {

class ArrayTable final : public Table {
 public:
  ArrayTable(std::unique_ptr<Array> array, std::string name, const ReadOptions& options)
      : array_(std::move(array)),
        name_(std::move(name)),
        missing_(options.missing),
        transpose_(options.transpose),
        samples_(transpose_ ? array_->cols : array_->rows) {
    if (array_->is_float) missing_.add_rounded_values();
    schema.features = transpose_ ? array_->rows : array_->cols;
    if (schema.features > most_features) {
      throw std::length_error(fmt::format("{}: it has {} features, and the limit is {}", name_,
                                          schema.features, most_features));
    }
    schema.time_name = array_->time_name;
    schema.is_float = array_->is_float;
    schema.is_transposed = transpose_;
    std::string text = fmt::format("{}, {}, as {} samples of {} features", array_->format,
                                   fmt::join(array_->shape, " x "), samples_, schema.features);
    if (!schema.time_name.empty()) {
      text += fmt::format(" ({} gives the samples)", array_->row_name);
    } else if (array_->shape.size() > 2 || schema.features > samples_) {
      text += fmt::format(" ({} gives the {})", array_->row_name,
                          transpose_ ? "features" : "samples; --transpose swaps them");
    }
    schema.description = {text};
  }

  void rewind() override { done_ = 0; }
  [[nodiscard]] double progress() const override {
    return static_cast<double>(done_) / static_cast<double>(samples_);
  }
  [[nodiscard]] std::unique_ptr<Rewriter> open_rewriter(const std::string& path) const override {
    std::unique_ptr<Rewriter> own = array_->open_rewriter(path);
    return own ? std::move(own) : Table::open_rewriter(path);
  }
  [[nodiscard]] std::unique_ptr<TableWriter> open_deviations(
      const std::string& path) const override {
    std::unique_ptr<TableWriter> own = array_->open_deviations(path);
    return own ? std::move(own) : Table::open_deviations(path);
  }

 private:
  bool read_unmarked(Rows& rows, Keep keep) override {
    if (stop_signal != 0) throw Interrupted();
    rows.features = schema.features;
    rows.count = std::min(rows_at_a_time(rows.features), samples_ - done_);
    rows.values.resize(rows.count * rows.features);
    if (rows.count == 0) {
      if (!array_->doubt().empty()) doubts = {array_->doubt()};
      return false;
    }
    rows.times.resize(keep.labels && !schema.time_name.empty() ? rows.count : 0);
    if (!rows.times.empty()) array_->read_times(done_, rows.times);
    if (transpose_) {
      array_->read(0, done_, rows.samples().transposed());
    } else {
      array_->read(done_, 0, rows.samples());
    }
    markers.apply(rows.samples());  // infinity may be one
    for (double& value : rows.values) {
      if (missing_.matches(value)) value = NAN;
      if (!std::isinf(value)) continue;
      const Index at = &value - rows.values.data();
      throw std::runtime_error(
          fmt::format("{}, sample {}, feature {}: it is infinite; if that marks a missing value "
                      "give --missing={}",
                      name_, done_ + at / rows.features + 1, at % rows.features + 1, value));
    }
    done_ += rows.count;
    return true;
  }

  std::unique_ptr<Array> array_;
  std::string name_;
  Missing missing_;
  bool transpose_;
  Index samples_;
  Index done_ = 0;
};

}  // namespace

void Array::set_shape(const std::vector<Index>& axes, const std::string& file) {
  constexpr double most_cells = 1e17;
  double cells = axes.empty() ? 0 : 1;
  for (const Index length : axes) cells *= static_cast<double>(std::max<Index>(length, 0));
  if (!(cells >= 1)) throw std::runtime_error(file + ": it has no rows of data");
  if (cells > most_cells)
    throw std::length_error(file + ": its shape is beyond the limit of 1e17 cells");
  shape = axes;
  rows = axes[0];
  cols = 1;
  for (std::size_t k = 1; k < axes.size(); ++k) cols *= axes[k];
}

void HeldArray::allocate(bool first_axis_fastest) {
  require_memory(16 * static_cast<double>(rows * cols));
  values.resize(rows * cols);
  first_axis_fastest_ = first_axis_fastest;
}

void HeldArray::read(Index row, Index col, MatrixView<double> out) const {
  for (Index j = 0; j < out.cols; ++j) {
    const Index first = first_axis_fastest_ ? stored_column(shape, col + j) * rows : col + j;
    const Index step = first_axis_fastest_ ? 1 : cols;
    for (Index i = 0; i < out.rows; ++i) out(i, j) = values[first + (row + i) * step];
  }
}

Index stored_column(const std::vector<Index>& shape, Index col) {
  Index stored = 0;
  for (std::size_t axis = shape.size() - 1; axis > 0; col /= shape[axis--]) {
    stored = stored * shape[axis] + col % shape[axis];
  }
  return stored;
}

std::string choose_variable(const std::vector<std::string>& names, const std::string& asked,
                            const std::string& file, const char* more_advice) {
  if (names.empty()) throw std::runtime_error(file + ": it has no dense array of real numbers");
  if (asked.empty() && names.size() == 1) return names[0];
  constexpr std::size_t most_listed = 40;
  std::string listed;
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (names[k] == asked || "/" + names[k] == asked) return names[k];
    if (k <= most_listed)
      listed += k == most_listed ? " and more" : (k > 0 ? ", " : "") + shown(names[k]);
  }
  throw std::runtime_error(
      fmt::format("{}: {}; choose with --variable among {}{}", file,
                  asked.empty() ? "it has several arrays" : "it has no array " + shown(asked),
                  listed, more_advice));
}

std::string path_of(const File& file) { return fmt::format("/dev/fd/{}", file.descriptor()); }

std::unique_ptr<Table> open_array_table(std::unique_ptr<Array> array, const std::string& name,
                                        const ReadOptions& options) {
  if (!options.labels.empty() || !options.values.empty() || !options.long_columns.empty()) {
    throw std::invalid_argument("--labels, --values and --long are for delimited text");
  }
  return std::make_unique<ArrayTable>(std::move(array), name, options);
}

}  // namespace snipe::io
