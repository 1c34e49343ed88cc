// NetCDF, classic and 4, through libnetcdf. It is read in parts, unless it is transposed.

#include <fmt/format.h>

#include "io/array.hpp"
#include "io/netcdf/writer.hpp"

namespace snipe::io {

namespace netcdf {

namespace {

class Reader final : public Array {
 public:
  Reader(std::unique_ptr<File> file, const ReadOptions& options)
      : file_(std::move(file)), dataset_(*file_, NC_NOWRITE), is_transposed_(options.transpose) {
    check_classic_length(dataset_, *file_);
    const std::vector<Variable> all = variables_of(dataset_);
    fields_ = choose_fields(all, options.variable, is_transposed_, file_->name());
    const Dimension& samples = fields_[0].rows();
    Index columns = 0;
    std::vector<std::string> names;
    for (const Field& field : fields_) {
      columns += field.cols();
      is_float = is_float || field.is_float();
      std::vector<std::string> axes;
      for (const Dimension& axis : field.variable().dimensions) axes.push_back(shown(axis.name));
      names.push_back(fmt::format("{} ({})", shown(field.variable().path), fmt::join(axes, ", ")));
    }
    set_shape({samples.length, columns}, file_->name());
    format =
        fmt::format("NetCDF variable{} {}", names.size() > 1 ? "s" : "", fmt::join(names, ", "));
    row_name = shown(samples.name);
    const Variable* const times = time_coordinate(all, samples);
    if (times == nullptr || is_transposed_) return;
    times_.emplace(*times, 0);
    time_name = times->name();
  }

  void read(Index row, Index col, MatrixView<double> out) const override {
    if (!is_transposed_) return read_rows(row, out);
    if (held_.values.empty()) {
      held_.set_shape(shape, file_->name());
      held_.allocate(false);
      read_rows(0, {held_.values.data(), rows, cols});
    }
    held_.read(row, col, out);
  }

  void read_times(Index row, std::span<double> out) const override {
    times_->read(row, {out.data(), std::ssize(out), 1});
  }

  [[nodiscard]] std::string doubt() const override {
    if (invalid_ == 0) return {};
    return fmt::format("values outside their variable's valid range, and so missing: {}", invalid_);
  }

  [[nodiscard]] std::unique_ptr<Rewriter> open_rewriter(const std::string& path) const override {
    return names_netcdf(path) ? open_filled_copy(path, source()) : nullptr;
  }

  [[nodiscard]] std::unique_ptr<TableWriter> open_deviations(
      const std::string& path) const override {
    return names_netcdf(path) ? open_copy_with_deviations(path, source()) : nullptr;
  }

 private:
  [[nodiscard]] Source source() const { return {*file_, fields_, is_transposed_}; }

  void read_rows(Index first, MatrixView<double> out) const {
    if (first == 0) invalid_ = 0;
    Index col = 0;
    for (const Field& field : fields_) {
      invalid_ += field.read(first, out.transposed().slice(col, field.cols()).transposed());
      col += field.cols();
    }
  }

  std::unique_ptr<File> file_;
  Dataset dataset_;
  bool is_transposed_;
  std::vector<Field> fields_;
  std::optional<Field> times_;
  mutable HeldArray held_;
  mutable Index invalid_ = 0;
};

}  // namespace

}  // namespace netcdf

std::unique_ptr<Array> open_netcdf(std::unique_ptr<File> file, const ReadOptions& options) {
  return std::make_unique<netcdf::Reader>(std::move(file), options);
}

}  // namespace snipe::io
