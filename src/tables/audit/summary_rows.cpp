#include "tables/audit/summary_rows.hpp"

#include <algorithm>

#include "tables/row_sample.hpp"

namespace snipe::tables {

namespace {

/// Whether the first row has whole numbers over fractions, and half of them far from those. A
/// row of equal numbers is how a simulation starts.
bool starts_with_codes(MatrixView<const double> rows) {
  const auto is_whole = [](double x) { return x == std::floor(x); };
  Index far = 0;
  bool differ = false;
  for (Index i = 0; i < rows.cols && rows.rows > 10; ++i) {
    const double code = rows(0, i);
    if (!is_whole(code)) return false;
    differ |= code != rows(0, 0);
    const std::vector<double> rest =
        observed_values(rows.slice(1, std::min<Index>(rows.rows - 1, 50)), i);
    if (rest.size() < 5 || std::ranges::all_of(rest, is_whole)) continue;
    const auto [low, high] = std::ranges::minmax(rest);
    far += std::max(low - code, code - high) > high - low ? 1 : 0;
  }
  return differ && far >= 2 && 2 * far >= rows.cols;
}

}  // namespace

void SummaryRows::Sums::add(MatrixView<const double> row, double weight) {
  rows += weight;
  for (Index i = 0; i < row.cols; ++i) {
    const bool is_seen = !std::isnan(row(0, i));
    const double x = is_seen ? row(0, i) : 0;
    counts[i] += is_seen ? weight : 0;
    sums[i] += weight * x;
    squares[i] += weight * x * x;
  }
}

/// Every value must be its column's sum, but for rounding and for what the holes may have held.
/// Half of them must be larger than chance or one earlier value would make them.
bool SummaryRows::Sums::add_up_to(MatrixView<const double> row) const {
  Index telling = 0;
  Index tested = 0;
  for (Index i = 0; i < row.cols && rows >= 3; ++i) {
    const double x = row(0, i);
    if (std::isnan(x) || !(squares[i] > 0)) continue;
    const double mean = sums[i] / counts[i];
    const double holes = rows - counts[i];
    const double variance = std::max(squares[i] / counts[i] - mean * mean, 0.0);
    const double rounding = 0.002 * std::sqrt(rows * squares[i]);
    const bool is_exact = std::abs(x - sums[i]) <= rounding;
    const double slack = rounding + 4 * std::sqrt(variance * holes * rows / counts[i]);
    if (!is_exact && !(std::abs(x - mean * rows) <= slack)) return false;
    ++tested;
    telling += x * x > 6.25 * squares[i] / counts[i] &&
               std::abs(x * x - squares[i]) > x * x / 100 && (is_exact || 5 * slack < std::abs(x));
  }
  return telling >= std::min<Index>(2, row.cols) && 2 * telling >= tested &&
         (telling > 1 || rows >= 20);
}

void SummaryRows::see(MatrixView<const double> rows) {
  if (all_.sums.empty()) return;
  if (length_ == 0 && starts_with_codes(rows)) found_.insert(0);
  for (Index j = 0; j < rows.rows; ++j, ++length_) {
    const MatrixView<const double> row = rows.slice(j, 1);
    if (found_.contains(length_) || all_.add_up_to(row) || group_.add_up_to(row)) {
      found_.insert(length_);
      group_ = Sums(rows.cols);
      continue;
    }
    all_.add(row, 1);
    if (!found_.empty()) group_.add(row, 1);
    double size = 0;
    for (Index i = 0; i < rows.cols; ++i) size += std::isnan(row(0, i)) ? 0 : std::abs(row(0, i));
    if (size <= largest_size_) continue;
    std::tie(largest_, largest_size_) = std::pair(length_, size);
    largest_values_.resize(rows.cols);
    for (Index i = 0; i < rows.cols; ++i) largest_values_[i] = row(0, i);
  }
}

bool SummaryRows::finish() {
  if (largest_ < 0) return false;
  const MatrixView<const double> row{largest_values_.data(), 1, std::ssize(largest_values_)};
  all_.add(row, -1);
  return all_.add_up_to(row) && found_.insert(largest_).second;
}

}  // namespace snipe::tables
