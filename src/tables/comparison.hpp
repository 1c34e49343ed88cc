// Sums up and compares errors on hidden cells.
#pragma once

#include <algorithm>

#include "tables/holdout.hpp"

namespace snipe::tables {

inline double square(double x) { return x * x; }

/// By how much one set of errors is below another, cell for cell.
struct Gain {
  double count = 0;
  double sum = 0;
  double squares = 0;

  void add(double gain) {
    ++count;
    sum += gain;
    squares += gain * gain;
  }
  [[nodiscard]] double standard_error() const {
    return std::sqrt(std::max(squares - sum * sum / std::max(count, 1.0), 0.0));
  }
};

/// Sums value(k) over each column's hidden cells.
template <class Value>
std::vector<double> by_column(const Holdout& holdout, Value value) {
  std::vector<double> sums(holdout.scales().size(), 0);
  for (std::size_t k = 0; k < holdout.cells().size(); ++k)
    sums[holdout.cells()[k].column] += value(k);
  return sums;
}

/// By two standard errors, and by a part in 200. Each column's squared errors are taken relative to
/// their own mean, so that neither its unit nor a column that cannot be predicted hides a gain.
bool is_measurably_better(const Holdout& holdout, const Errors& first, const Errors& second);

/// The cells in the shapes of the table's holes, or all if it has none.
std::vector<std::size_t> reported_cells(const Holdout& holdout);

/// Over those cells: in each column's spreads if `scaled`, and otherwise in the table's units.
double root_mean_square(const Holdout& holdout, const Errors& measured, bool scaled);

}  // namespace snipe::tables
