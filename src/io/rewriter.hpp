// Writes a table back with its holes filled.
#pragma once

#include "io/rows.hpp"

namespace snipe::io {

class Rewriter {
 public:
  virtual ~Rewriter() = default;
  /// `rows` as they were read, with their text, and `filled` with the same holes filled.
  virtual void write(const Rows& rows, const std::vector<double>& filled) = 0;
  virtual void flush() {}
  /// Until now the file was as before.
  virtual void commit() = 0;

  std::string doubt;  ///< About what was committed; empty if there is none.
};

}  // namespace snipe::io
