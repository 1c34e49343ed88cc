// Formats that hold numbers alone, in arrays of any number of axes.
#pragma once

#include <functional>

#include "io/table.hpp"
#include "io/text/text_stream.hpp"

namespace snipe::io {

/// The part of an array within a range of one axis.
struct Slab {
  std::size_t axis;
  Index first;
  Index count;
};

class Array {
 public:
  virtual ~Array() = default;

  /// Says along which axis the slabs will lie.
  virtual void prepare(std::size_t /*axis*/) {}
  /// In the order in which they are stored. NaN is a hole.
  virtual void read(const Slab& slab, std::span<double> out) = 0;
  /// If it was opened for that. NaN changes nothing. Returns the number of values cut to fit.
  virtual Index write(const Slab& /*slab*/, std::span<const double> /*values*/) { return 0; }
  /// After the last write to any array of the file. The last array closes the file.
  virtual void finish(bool /*is_last*/) {}

  /// Throws std::runtime_error if it is empty, or beyond the limit for a file of so many bytes.
  void set_shape(const std::vector<Index>& axes, const std::string& file, Index bytes);
  /// Calls visit(first cell, cells) for each stretch of a slab that is stored in one piece.
  void each_stretch(const Slab& slab, const std::function<void(Index, Index)>& visit) const;
  /// The bytes of all chunks that one step of an axis touches. With a smaller cache, each would be
  /// unpacked again for each slab.
  [[nodiscard]] std::size_t cache_for(const std::vector<std::size_t>& chunk, std::size_t axis,
                                      std::size_t cell_bytes) const;

  std::vector<Index> shape;
  bool first_axis_fastest = false;
  bool is_float = false;  ///< Of single precision.
  std::string description;
  std::vector<std::string> axis_names;  ///< If the format has any.
  std::string grid;  ///< The other axes than the prepared one, with their coordinates.
  std::vector<std::size_t> time_axes;  ///< Those that the file makes the likeliest.
  std::unique_ptr<Array> times;        ///< Along the axis that was prepared, if it has any.
  Index invalid = 0;                   ///< Values so far that were outside the valid range.
};

using Arrays = std::vector<std::unique_ptr<Array>>;

enum class Access { read, write, add_deviations };

/// The file must outlive the arrays.
using Opener = Arrays (*)(const File& file, const ReadOptions& options, Access access);
Arrays open_npy(const File& file, const ReadOptions& options, Access access);
Arrays open_npz(const File& file, const ReadOptions& options, Access access);
Arrays open_matlab(const File& file, const ReadOptions& options, Access access);
Arrays open_netcdf(const File& file, const ReadOptions& options, Access access);
Arrays open_hdf5(const File& file, const ReadOptions& options, Access access);
/// Whether an HDF5 file has attributes of NetCDF's, which change what its numbers mean.
bool is_netcdf_4(const File& file);
Arrays open_matrix_market(TextStream& text);
/// The .npy that lies within these bytes of a file. It keeps `own` open.
std::unique_ptr<Array> npy_within(const File& file, Index start, Index size,
                                  std::unique_ptr<File> own);
/// Empty unless the header is that of an array of real numbers.
std::vector<Index> npy_shape(std::string_view header);

inline Arrays only(std::unique_ptr<Array> array) {
  Arrays arrays;
  arrays.push_back(std::move(array));
  return arrays;
}

struct Offer {
  std::string name;
  std::vector<Index> shape;  ///< Empty if it is not to matter.
};

/// The positions of those asked for, with commas between them; or of the only one, beside scalars
/// and vectors that lie along its axes. Throws std::runtime_error with the choices otherwise.
std::vector<std::size_t> choose_variables(const std::vector<Offer>& offers,
                                          const std::string& asked, const std::string& file);

/// A path by which a library can open a file that we hold: its own, if it still has one.
std::string path_of(const File& file);

/// `open` is null if the arrays have no file.
std::unique_ptr<Table> open_array_table(Arrays arrays, std::unique_ptr<File> file, Opener open,
                                        const std::string& name, const ReadOptions& options);

}  // namespace snipe::io
