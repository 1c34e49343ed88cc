#include "tables/series/order.hpp"

#include <algorithm>
#include <bit>
#include <numeric>
#include <unsupported/Eigen/FFT>

#include "tables/comparison.hpp"
#include "tables/row_sample.hpp"

namespace snipe::tables {

namespace {

/// The correlation of successive values of a column, in standard errors for rows in no order.
double memory_of(const Series& series, Index column, const Scale& scale) {
  double products = 0;
  double pairs = 0;
  double last = hole;
  for (Index j = 0; j < series.rows(); ++j) {
    if (series.starts_segment(j)) last = hole;
    const double z = scale.standardised(series.values(j, column));
    if (std::isnan(z)) continue;
    if (!std::isnan(last)) {
      products += std::clamp(z, -3.0, 3.0) * std::clamp(last, -3.0, 3.0);
      ++pairs;
    }
    last = z;
  }
  return pairs > 0 ? products / std::sqrt(pairs) : 0;
}

/// The sum over the columns of the autocovariance of x[t] - x[t - 1], by FFT.
std::vector<double> autocovariance_of_changes(MatrixView<const double> table,
                                              const std::vector<Scale>& scales) {
  constexpr Index most_columns = 256;
  Eigen::FFT<double> fft;
  std::vector<double> changes(std::bit_ceil(static_cast<std::size_t>(2 * table.rows)), 0);
  std::vector<std::complex<double>> spectrum;
  std::vector<std::complex<double>> power(changes.size());
  for (Index i = 0; i < table.cols; i += 1 + table.cols / most_columns) {
    if (scales[i].spread == 0) continue;
    const auto z = [&](Index j) {
      return std::clamp(scales[i].standardised(table(j, i)), -10.0, 10.0);
    };
    const double slope = (z(table.rows - 1) - z(0)) / static_cast<double>(table.rows - 1);
    for (Index j = 1; j < table.rows; ++j) changes[j] = z(j) - z(j - 1) - slope;
    fft.fwd(spectrum, changes);
    for (std::size_t k = 0; k < power.size(); ++k) power[k] += std::norm(spectrum[k]);
  }
  fft.inv(changes, power);
  return changes;
}

}  // namespace

bool has_memory(const Series& series, const std::vector<Scale>& scales) {
  double largest = 0;
  double sum = 0;
  double columns = 0;
  for (Index i = 0; i < std::ssize(scales); ++i) {
    if (scales[i].spread == 0) continue;
    const double memory = memory_of(series, i, scales[i]);
    largest = std::max(largest, std::abs(memory));
    sum += memory;
    ++columns;
  }
  // Bonferroni's bound for the largest. The columns may all be alike, so their mean is judged as
  // one.
  constexpr double rare = 2.6;  // once in a hundred tables
  return columns > 0 &&
         (square(largest) > square(rare) + 2 * std::log(columns) || sum > rare * columns);
}

std::optional<Index> sort_key(const Series& series) {
  for (Index i = 0; i < series.values.cols() && series.values.cols() > 1; ++i) {
    const std::vector<double> values = observed_values(series.values, i);
    const Index count = std::ssize(values);
    if (count < 10 || count == series.rows() || values.front() == values.back()) continue;
    const auto is_full = [&](Index first) {
      return std::ssize(observed_values(series.values.view().slice(first, count), i)) == count;
    };
    if ((std::ranges::is_sorted(values) || std::ranges::is_sorted(values, std::greater())) &&
        (is_full(0) || is_full(series.rows() - count)))
      return i;
  }
  return {};
}

Season find_season(MatrixView<const double> table, const std::vector<Scale>& scales,
                   Index longest_segment) {
  constexpr Index shortest = 4;
  const Index longest = std::min<Index>(longest_segment / 3, 2100);
  if (longest < shortest) return {};
  const std::vector<double> changes = autocovariance_of_changes(table, scales);
  // Noise hides a slow season from the changes over one row, but not from those over several.
  for (const Index span : {1, 4, 16}) {
    std::vector<double> echo(longest + 1, 0);
    for (Index lag = 0; lag <= longest && span < longest; ++lag) {
      for (Index k = 1 - span; k < span; ++k)
        echo[lag] += static_cast<double>(span - std::abs(k)) * changes[std::abs(lag + k)];
    }
    const Index trough = std::ranges::find_if(echo, [](double x) { return x < 0; }) - echo.begin();
    const Index first = std::max({shortest, trough + 1, 2 * span});
    if (first > longest) continue;
    const Index lag = std::max_element(echo.begin() + first, echo.end()) - echo.begin();
    const double chance = std::sqrt(static_cast<double>(span) / static_cast<double>(table.rows));
    if (echo[lag] > (span == 1 ? 0.05 : 0.1) * echo[0])
      return {lag, echo[lag] > 6 * chance * echo[0]};
  }
  return {};
}

}  // namespace snipe::tables
