// Writes a copy of a NetCDF file, with all its variables and attributes, and some values changed.
#pragma once

#include "io/netcdf/field.hpp"
#include "io/rewriter.hpp"
#include "io/table_writer.hpp"

namespace snipe::io::netcdf {

/// What was read.
struct Source {
  const File& file;
  const std::vector<Field>& fields;
  bool is_transposed;
};

/// With the holes of the fields filled.
std::unique_ptr<Rewriter> open_filled_copy(const std::string& path, const Source& source);
/// With a new variable NAME_deviation beside each field.
std::unique_ptr<TableWriter> open_copy_with_deviations(const std::string& path,
                                                       const Source& source);

}  // namespace snipe::io::netcdf
