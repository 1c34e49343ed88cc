// Arrays of finite numbers in the table section of a model file.
#pragma once

#include <algorithm>
#include <cmath>

#include "core/bytes.hpp"
#include "snipe/views.hpp"

namespace snipe::tables {

inline std::vector<double> read_numbers(ByteReader& reader, Index count, double least) {
  std::vector<double> values = reader.array<double>();
  expect(std::ssize(values) == count, "its filler has the wrong size");
  for (const double x : values) expect(x >= least && std::isfinite(x), "its filler is damaged");
  return values;
}

/// Its rows and columns, and then its numbers row by row.
inline void write_matrix(ByteWriter& writer, const Matrix& matrix) {
  writer.integer(matrix.rows());
  writer.integer(matrix.cols());
  writer.array(std::span(matrix.data(), matrix.rows() * matrix.cols()));
}

/// A side of -1 is a rank, which may be anything from 1 to 128.
inline Matrix read_matrix(ByteReader& reader, Index rows, Index cols) {
  for (Index* side : {&rows, &cols}) {
    const Index stored = reader.integer();
    expect(*side < 0 ? stored >= 1 && stored <= 128 : stored == *side,
           "its filler has the wrong size");
    *side = stored;
  }
  const std::vector<double> values = read_numbers(reader, rows * cols, -HUGE_VAL);
  Matrix matrix(rows, cols);
  std::ranges::copy(values, matrix.data());
  return matrix;
}

}  // namespace snipe::tables
