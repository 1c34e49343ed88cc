// Writes a copy of a binary file, with all that it has, and some values changed or added.
#pragma once

#include "io/sample_axes.hpp"

namespace snipe::io {

/// A file as it was read.
struct ArrayFile {
  const File& file;
  Opener open;
  const ReadOptions& options;
  const Arrays& arrays;
  const SampleAxes& axes;
};

/// Takes the samples in their order, with NaN for a cell that is to stay.
std::unique_ptr<TableWriter> open_copy(const std::string& path, const ArrayFile& source,
                                       Access access);

}  // namespace snipe::io
