#include "io/netcdf/writer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "core/atomic_file.hpp"

namespace snipe::io::netcdf {

namespace {

const File& copied(const File& source, const AtomicFile& copy) {
  if (copy.is_direct())
    throw std::runtime_error("cannot write " + copy.file().name() +
                             ": a .nc must be a regular file");
  copy.file().write(source);
  return copy.file();
}

class Copy {
 public:
  Copy(const std::string& path, const Source& source)
      : file_(path),
        dataset_(copied(source.file, file_), NC_WRITE),
        is_transposed_(source.is_transposed) {
    const std::vector<Variable> all = variables_of(dataset_);
    for (const Field& field : source.fields) {
      fields_.emplace_back(*std::ranges::find(all, field.variable().path, &Variable::path),
                           field.row_axis());
    }
  }

  /// From now on, values go to new variables of the same shape.
  void add_deviations() {
    dataset_.check(nc_redef(dataset_.root()));
    for (Field& field : fields_) {
      const Variable& old = field.variable();
      Variable added = old;
      added.path += "_deviation";
      added.type = old.type == NC_DOUBLE ? NC_DOUBLE : NC_FLOAT;
      std::vector<int> axes;
      axes.reserve(old.dimensions.size());
      for (const Dimension& dimension : old.dimensions) axes.push_back(dimension.id);
      dataset_.check(nc_def_var(old.group, added.name().c_str(), added.type,
                                static_cast<int>(axes.size()), axes.data(), &added.id));
      const double hole = NAN;
      dataset_.check(nc_put_att_double(old.group, added.id, "_FillValue", added.type, 1, &hole));
      for (const char* attribute : {"units", "coordinates", "grid_mapping"}) {
        if (old.type_of(attribute) != NC_NAT)
          dataset_.check(nc_copy_att(old.group, old.id, attribute, old.group, added.id));
      }
      field = Field(added, field.row_axis());
    }
    dataset_.check(nc_enddef(dataset_.root()));
  }

  /// The next samples. NaN changes nothing.
  void write(MatrixView<const double> samples) {
    if (!is_transposed_) return write_rows(samples);
    for (Index j = 0; j < samples.rows; ++j) {
      for (Index i = 0; i < samples.cols; ++i) held_.push_back(samples(j, i));
    }
  }

  /// Returns the number of values that the variables could not hold.
  Index commit() {
    const Index rows = fields_[0].rows().length;
    if (is_transposed_)
      write_rows(
          MatrixView<const double>{held_.data(), std::ssize(held_) / rows, rows}.transposed());
    dataset_.close();
    file_.commit();
    return limited_;
  }

 private:
  void write_rows(MatrixView<const double> rows) {
    Index col = 0;
    for (const Field& field : fields_) {
      limited_ += field.write(done_, rows.transposed().slice(col, field.cols()).transposed());
      col += field.cols();
    }
    done_ += rows.rows;
  }

  AtomicFile file_;
  Dataset dataset_;
  bool is_transposed_;
  std::vector<Field> fields_;
  std::vector<double> held_;
  Index done_ = 0;
  Index limited_ = 0;
};

class FilledCopy final : public Rewriter {
 public:
  FilledCopy(const std::string& path, const Source& source) : copy_(path, source) {}

  void write(const Rows& rows, const std::vector<double>& filled) override {
    const std::vector<double> fills = rows.fills_alone(filled);
    copy_.write(rows.view(fills.data()));
  }

  void commit() override {
    if (const Index limited = copy_.commit()) {
      doubt =
          fmt::format("fills that were cut to the range that their variable can hold: {}", limited);
    }
  }

 private:
  Copy copy_;
};

class CopyWithDeviations final : public TableWriter {
 public:
  CopyWithDeviations(const std::string& path, const Source& source) : copy_(path, source) {
    copy_.add_deviations();
  }

  void write(MatrixView<const double> rows, std::span<const std::string> /*labels*/) override {
    copy_.write(rows);
  }
  void commit() override { copy_.commit(); }

 private:
  Copy copy_;
};

}  // namespace

std::unique_ptr<Rewriter> open_filled_copy(const std::string& path, const Source& source) {
  return std::make_unique<FilledCopy>(path, source);
}

std::unique_ptr<TableWriter> open_copy_with_deviations(const std::string& path,
                                                       const Source& source) {
  return std::make_unique<CopyWithDeviations>(path, source);
}

}  // namespace snipe::io::netcdf
