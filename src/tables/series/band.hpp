// A positive definite matrix with three diagonals on each side, as L D Lᵀ.
#pragma once

#include <array>
#include <vector>

#include "snipe/options.hpp"

namespace snipe::tables {

class Band {
 public:
  static constexpr Index width = 3;
  /// Entry d is that d places left of the diagonal.
  using Row = std::array<double, width + 1>;

  Band() = default;
  /// `least` is a bound below the eigenvalues, and so below the pivots. It absorbs rounding.
  Band(std::vector<Row> rows, double least);

  [[nodiscard]] std::vector<double> solve(std::vector<double> x) const;
  /// By Takahashi's recursion.
  [[nodiscard]] std::vector<double> inverse_diagonal() const;

 private:
  std::vector<Row> rows_;  ///< 1 / D, and then L. `width` rows of zeros follow.
};

}  // namespace snipe::tables
