// Takes the place of the reader in a build without libnetcdf.

#include <stdexcept>

#include "io/array.hpp"

namespace snipe::io {

Arrays open_netcdf(const File& file, const ReadOptions& /*options*/, Access /*access*/) {
  throw std::runtime_error(
      file.name() +
      ": it is NetCDF or HDF5 of a kind that this build cannot "
      "read; build it with libnetcdf and libhdf5, or use xarray and snipe in Python");
}

}  // namespace snipe::io
