#include "tables/series/band.hpp"

#include <algorithm>
#include <utility>

namespace snipe::tables {

Band::Band(std::vector<Row> rows, double least) : rows_(std::move(rows)) {
  for (Index k = 0; k < std::ssize(rows_); ++k) {
    Row& row = rows_[k];
    Row scaled = row;  // becomes L D
    for (Index d = std::min(k, width); d >= 1; --d) {
      for (Index e = d + 1; e <= width; ++e) scaled[d] -= scaled[e] * rows_[k - d][e - d];
      row[d] = scaled[d] * rows_[k - d][0];
      row[0] -= scaled[d] * row[d];
    }
    row[0] = 1 / std::max(row[0], least);
  }
  rows_.resize(rows_.size() + width);
}

/// The last three results stay in registers, and the nearest is used last.
std::vector<double> Band::solve(std::vector<double> x) const {
  double near = 0;
  double middle = 0;
  double far = 0;
  const auto shift_in = [&](double next) {
    far = std::exchange(middle, std::exchange(near, next));
    return next;
  };
  for (Index k = 0; k < std::ssize(x); ++k)
    x[k] = shift_in(x[k] - rows_[k][3] * far - rows_[k][2] * middle - rows_[k][1] * near);
  for (Index k = std::ssize(x) - 1; k >= 0; --k) {
    x[k] = shift_in(x[k] * rows_[k][0] - rows_[k + 3][3] * far - rows_[k + 2][2] * middle -
                    rows_[k + 1][1] * near);
  }
  return x;
}

std::vector<double> Band::inverse_diagonal() const {
  std::vector<Row> inverse(rows_.size());  // entry d is that d places right of the diagonal
  std::vector<double> diagonal(rows_.size() - width);
  for (Index k = std::ssize(diagonal) - 1; k >= 0; --k) {
    inverse[k][0] = rows_[k][0];
    for (Index d = width; d >= 0; --d) {
      for (Index e = 1; e <= width; ++e)
        inverse[k][d] -= rows_[k + e][e] * inverse[k + std::min(d, e)][std::abs(d - e)];
    }
    diagonal[k] = inverse[k][0];
  }
  return diagonal;
}

}  // namespace snipe::tables
