// Takes the place of the reader in a build without libnetcdf.

#include <stdexcept>

#include "io/array.hpp"

namespace snipe::io {

std::unique_ptr<Array> open_netcdf(std::unique_ptr<File> file, const ReadOptions& /*options*/) {
  throw std::runtime_error(
      file->name() +
      ": it is NetCDF, or has the attributes of NetCDF, which this build cannot "
      "read; build it with libnetcdf, or use xarray and snipe in Python");
}

}  // namespace snipe::io
