// Writes a table back with its holes filled.
#pragma once

#include "io/table.hpp"

namespace snipe::io {

class Rewriter {
 public:
  virtual ~Rewriter() = default;
  /// `rows` as they were read, with their text, and `filled` with the same holes filled.
  virtual void write(const Rows& rows, const std::vector<double>& filled) = 0;
  virtual void flush() = 0;
  virtual void commit() = 0;
};

/// Text keeps every byte but the holes', unless the extension asks for another delimiter.
std::unique_ptr<Rewriter> open_rewriter(const std::string& path, const std::string& input_path,
                                        const Schema& schema, bool transposed);

}  // namespace snipe::io
