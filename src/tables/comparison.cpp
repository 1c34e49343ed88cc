#include "tables/comparison.hpp"

#include <numeric>

namespace snipe::tables {

bool is_measurably_better(const Holdout& holdout, const Errors& first, const Errors& second) {
  constexpr double exact = 1e-8;  // a squared error that is not worth a component
  const auto differ = [&](std::size_t k) {
    return std::abs(first.errors[k] - second.errors[k]) > 1e-12;
  };
  const std::vector<double> counts =
      by_column(holdout, [&](std::size_t k) { return differ(k) ? 1.0 : 0.0; });
  const std::vector<double> totals = by_column(holdout, [&](std::size_t k) {
    return differ(k) ? square(first.errors[k]) + square(second.errors[k]) : 0;
  });
  Gain gain;
  for (std::size_t k = 0; k < holdout.cells().size(); ++k) {
    const Index i = holdout.cells()[k].column;
    if (differ(k))
      gain.add((square(second.errors[k]) - square(first.errors[k])) /
               (totals[i] / (2 * counts[i]) + exact));
  }
  return gain.sum > 2 * gain.standard_error() && gain.sum > gain.count / 200;
}

std::vector<std::size_t> reported_cells(const Holdout& holdout) {
  std::vector<std::size_t> cells(holdout.cells().size());
  std::iota(cells.begin(), cells.end(), std::size_t{0});
  if (std::ranges::any_of(holdout.cells(), &HiddenCell::shaped))
    std::erase_if(cells, [&](std::size_t k) { return !holdout.cells()[k].shaped; });
  return cells;
}

double root_mean_square(const Holdout& holdout, const Errors& measured, bool scaled) {
  const double widest = std::ranges::max(holdout.scales(), {}, &Scale::spread).spread;
  const std::vector<std::size_t> cells = reported_cells(holdout);
  double sum = 0;
  for (const std::size_t k : cells) {
    const double unit = scaled ? 1 : holdout.scales()[holdout.cells()[k].column].spread / widest;
    sum += square(unit * measured.errors[k]);
  }
  return std::sqrt(sum / static_cast<double>(cells.size())) * (scaled ? 1 : widest);
}

}  // namespace snipe::tables
