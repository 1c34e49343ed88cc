// Arrays as a table of samples.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <stdexcept>

#include "io/array_copy.hpp"

namespace snipe::io {

namespace {

class ArrayTable final : public Table {
 public:
  ArrayTable(Arrays arrays, std::unique_ptr<File> file, Opener open, std::string name,
             const ReadOptions& options)
      : file_(std::move(file)),
        open_(open),
        options_(options),
        arrays_(std::move(arrays)),
        name_(std::move(name)),
        missing_(options.missing),
        axes_(arrays_, options, name_) {
    axes_.prepare(arrays_);
    const Array& first = *arrays_[0];
    std::vector<std::string> parts;
    for (const auto& array : arrays_) {
      schema.is_float |= array->is_float;
      if (!options.transpose && !array->grid.empty())
        schema.grid += (arrays_.size() > 1 ? array->description + " " : "") + array->grid;
      parts.push_back(fmt::format("{}, {}", array->description, fmt::join(array->shape, " x ")));
    }
    if (schema.is_float) missing_.add_rounded_values();
    schema.features = axes_.features;
    schema.is_transposed = options.transpose;
    schema.is_bare_matrix = first.shape.size() == 2 && first.axis_names.empty();
    if (first.times && !options.transpose) schema.time_name = first.times->description;
    const std::size_t axis = options.transpose ? 0 : axes_.axes[0];
    schema.description = {
        fmt::format("{}, as {} samples of {} features ({} gives the {})", fmt::join(parts, "; "),
                    axes_.samples, schema.features,
                    first.axis_names.empty() ? fmt::format("axis {}", axis + 1)
                                             : excerpt(first.axis_names[axis]),
                    options.transpose ? "features" : "samples; see --sample-axis and --transpose")};
  }

  void rewind() override { done_ = 0; }
  [[nodiscard]] double progress() const override {
    return static_cast<double>(done_) / static_cast<double>(axes_.samples);
  }

  [[nodiscard]] std::unique_ptr<Rewriter> open_rewriter(const std::string& path,
                                                        bool in_place) const override {
    if (is_copied_to(path, in_place)) return open_rewriter_to(copy(path, Access::write), true);
    if (!in_place) return Table::open_rewriter(path, false);
    throw std::invalid_argument(
        "cannot write " + path +
        " in its own format, so it is not replaced; use .csv, .tsv or .npy");
  }

  [[nodiscard]] std::unique_ptr<TableWriter> open_deviations(
      const std::string& path) const override {
    if (!is_copied_to(path, false)) return Table::open_deviations(path);
    if (open_ == open_netcdf) return copy(path, Access::add_deviations);
    Heading heading{{}, {}, schema.features, schema.is_transposed};
    if (axes_.axes[0] == 0)
      heading.shape = {arrays_[0]->shape.begin() + 1, arrays_[0]->shape.end()};
    return open_writer(path, heading);
  }

 private:
  [[nodiscard]] bool is_copied_to(const std::string& path, bool in_place) const {
    if ((open_ != open_npy && open_ != open_netcdf) || lower_case(path).ends_with(".gz"))
      return false;
    const Format named = format_named(path);
    return in_place || named == Format::unknown ||
           named == (open_ == open_npy ? Format::npy : Format::netcdf) ||
           (named == Format::foreign && extension_of(path) == extension_of(name_));
  }

  [[nodiscard]] std::unique_ptr<TableWriter> copy(const std::string& path, Access access) const {
    return open_copy(path, {*file_, open_, options_, arrays_, axes_}, access);
  }

  bool read_unmarked(Rows& rows, Keep keep) override {
    if (stop_signal != 0) throw Interrupted();
    rows.features = schema.features;
    rows.count = std::min(axes_.batch, axes_.samples - done_);
    rows.values.resize(rows.count * rows.features);
    Index invalid = 0;
    for (std::size_t k = 0; k < arrays_.size(); ++k) {
      if (done_ == 0) arrays_[k]->invalid = 0;
      invalid += arrays_[k]->invalid;
      if (rows.count == 0) continue;
      const std::vector<Index>& places = axes_.places(k, done_);
      stored_.resize(places.size());
      arrays_[k]->read(axes_.slab(k, done_), stored_);
      for (std::size_t at = 0; at < places.size(); ++at) rows.values[places[at]] = stored_[at];
    }
    if (invalid > 0)
      doubts = {
          fmt::format("values outside their variable's valid range, and so missing: {}", invalid)};
    rows.times.resize(keep.labels && !schema.time_name.empty() ? rows.count : 0);
    if (!rows.times.empty()) arrays_[0]->times->read({0, done_, rows.count}, rows.times);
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
    return rows.count > 0;
  }

  std::unique_ptr<File> file_;
  Opener open_;
  ReadOptions options_;
  Arrays arrays_;
  std::string name_;
  Missing missing_;
  SampleAxes axes_;
  std::vector<double> stored_;
  Index done_ = 0;
};

}  // namespace

std::unique_ptr<Table> open_array_table(Arrays arrays, std::unique_ptr<File> file, Opener open,
                                        const std::string& name, const ReadOptions& options) {
  if (!options.labels.empty() || !options.values.empty() || !options.long_columns.empty())
    throw std::invalid_argument("--labels, --values and --long are for delimited text");
  return std::make_unique<ArrayTable>(std::move(arrays), std::move(file), open, name, options);
}

}  // namespace snipe::io
