// Formats that hold numbers alone. A tensor is taken as a matrix: its first axis gives the rows,
// and the others, with the last varying fastest, the columns.
#pragma once

#include "io/table.hpp"
#include "io/text/text_stream.hpp"

namespace snipe::io {

class Array {
 public:
  virtual ~Array() = default;

  /// Fills `out` with the part of the matrix that starts at (row, col).
  virtual void read(Index row, Index col, MatrixView<double> out) const = 0;
  /// Those of some rows, if there is a `time_name`.
  virtual void read_times(Index /*row*/, std::span<double> /*out*/) const {}
  /// About what has been read; empty if there is none.
  [[nodiscard]] virtual std::string doubt() const { return {}; }
  /// Null unless the path asks for the array's own format, and that can be written.
  [[nodiscard]] virtual std::unique_ptr<Rewriter> open_rewriter(const std::string& /*path*/) const {
    return nullptr;
  }
  [[nodiscard]] virtual std::unique_ptr<TableWriter> open_deviations(
      const std::string& /*path*/) const {
    return nullptr;
  }

  /// Throws std::runtime_error if it is empty or beyond the limits.
  void set_shape(const std::vector<Index>& axes, const std::string& file);

  std::vector<Index> shape;
  Index rows = 0;
  Index cols = 0;
  bool is_float = false;  ///< Of single precision.
  std::string format;
  std::string row_name = "the first axis";
  std::string time_name;
};

/// An array that is held whole.
class HeldArray final : public Array {
 public:
  /// Throws std::length_error if it does not fit. Call `set_shape` first.
  void allocate(bool first_axis_fastest);
  void read(Index row, Index col, MatrixView<double> out) const override;

  std::vector<double> values;

 private:
  bool first_axis_fastest_ = false;
};

/// Where a column of the matrix starts, in columns, if the first axis varies fastest in storage.
Index stored_column(const std::vector<Index>& shape, Index col);

/// The one asked for, or the only one. Throws std::runtime_error with the choices otherwise.
std::string choose_variable(const std::vector<std::string>& names, const std::string& asked,
                            const std::string& file, const char* more_advice = "");

/// A path by which a library can open a file that we hold, even if it has no name.
std::string path_of(const File& file);

std::unique_ptr<Array> open_npy(std::unique_ptr<File> file);
std::unique_ptr<Array> open_matlab(std::unique_ptr<File> file, const std::string& variable);
std::unique_ptr<Array> open_netcdf(std::unique_ptr<File> file, const ReadOptions& options);
/// A file of NetCDF-4 is also one of HDF5, and is passed on.
std::unique_ptr<Array> open_hdf5(std::unique_ptr<File> file, const ReadOptions& options);
std::unique_ptr<Array> open_matrix_market(TextStream& text, bool by_columns);

std::unique_ptr<Table> open_array_table(std::unique_ptr<Array> array, const std::string& name,
                                        const ReadOptions& options);

}  // namespace snipe::io
