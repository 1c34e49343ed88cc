#include "tables/audit/summary_rows.hpp"

#include <algorithm>

#include "tables/row_sample.hpp"

namespace snipe::tables {

namespace {

/// Each short run of rows is one more try for chance.
constexpr Index head_proofs = 3;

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
    auto& [count, sum, squares, largest, second] = columns[i];
    const bool is_seen = !std::isnan(row(0, i));
    const double x = is_seen ? row(0, i) : 0;
    count += is_seen ? weight : 0;
    sum += weight * x;
    squares += weight * x * x;
    if (weight < 0 && std::abs(x) == largest) largest = second;
    if (weight < 0) continue;
    second = std::max(second, std::min(largest, std::abs(x)));
    largest = std::max(largest, std::abs(x));
  }
}

/// Every value must be its column's sum, but for rounding and for what the holes may have held.
/// Chance does that too now and then, so values must also be far larger than any other.
bool SummaryRows::Sums::add_up_to(MatrixView<const double> row, Index proofs) const {
  Index tested = 0;
  Index exact = 0;
  Index large = 0;
  for (Index i = 0; i < row.cols && rows >= 3; ++i) {
    const auto [count, sum, squares, largest, second] = columns[i];
    const double x = row(0, i);
    if (std::isnan(x) || !(squares > 0)) continue;
    const double variance = std::max(squares / count - sum * sum / count / count, 0.0);
    const double rounding = 0.001 * (std::sqrt(squares) + std::abs(sum));
    const bool is_exact = std::abs(x - sum) <= rounding;
    // In a series that wanders, the holes need not be like the rest, so each may be a tenth off.
    const double slack = rounding + 4 * std::sqrt(variance * (rows - count) * rows / count) +
                         0.1 * std::abs(sum) * (rows - count) / count;
    if (!is_exact && !(std::abs(x - sum * rows / count) <= slack)) return false;
    ++tested;
    proofs -= is_exact && (x != std::floor(x) || std::abs(x) >= 100) ? 1 : 0;
    exact += is_exact && x != std::floor(x) ? 1 : 0;
    large +=
        std::abs(x) > (row.cols > 2 ? 1.5 : 4) * largest && (is_exact || 5 * slack < std::abs(x));
  }
  return proofs <= 0 &&
         large >= (exact >= 4 ? 1 : std::max((tested + 1) / 2, std::min<Index>(row.cols, 2)));
}

void SummaryRows::see(MatrixView<const double> rows) {
  if (all_.columns.empty()) return;
  if (length_ == 0 && starts_with_codes(rows)) found_.insert(0);
  for (Index j = 0; j < rows.rows; ++j, ++length_) {
    const MatrixView<const double> row = rows.slice(j, 1);
    const bool is_sum = found_.contains(length_) || all_.add_up_to(row) || group_.add_up_to(row);
    if (is_sum || std::ranges::any_of(heads_, [&](const Head& head) {
          return head.below.add_up_to(row, head_proofs);
        })) {
      (is_sum ? found_ : of_groups_).insert(length_);
      group_ = Sums(rows.cols);
      last_size_ = 0;
      continue;
    }
    all_.add(row, 1);
    if (!found_.empty() || !of_groups_.empty()) group_.add(row, 1);
    double size = 0;
    for (Index i = 0; i < rows.cols; ++i) size += std::isnan(row(0, i)) ? 0 : std::abs(row(0, i));
    follow_heads(row, size);
    if (size <= largest_size_) continue;
    std::tie(largest_, largest_size_) = std::pair(length_, size);
    largest_values_ = last_;
  }
}

void SummaryRows::follow_heads(MatrixView<const double> row, double size) {
  constexpr std::size_t most_heads = 3;
  if (last_size_ > 2 * size && size > 0) {
    if (heads_.size() == most_heads) heads_.pop_back();
    heads_.push_back({length_ - 1, last_, 2.5 * last_size_, Sums(row.cols)});
  }
  for (Index i = 0; i < row.cols; ++i) last_(0, i) = row(0, i);
  last_size_ = size;
  for (Head& head : heads_) {
    head.below.add(row, 1);
    head.room -= size;
  }
  for (std::size_t k = heads_.size(); k-- > 0;) {
    if (!heads_[k].below.add_up_to(heads_[k].row, head_proofs)) continue;
    of_groups_.insert(heads_[k].number);
    grouped_rows_ += heads_[k].below.rows;
    all_.add(heads_[k].row, -1);
    for (Head& outer : std::span(heads_).first(k)) outer.below.add(heads_[k].row, -1);
    heads_[k].room = -1;
  }
  std::erase_if(heads_, [](const Head& head) { return head.room < 0; });
}

bool SummaryRows::finish() {
  const std::size_t known = found_.size();
  if (2 * grouped_rows_ >= all_.rows) found_.merge(of_groups_);
  if (largest_ >= 0 && !found_.contains(largest_)) {
    all_.add(largest_values_, -1);
    if (all_.add_up_to(largest_values_)) found_.insert(largest_);
  }
  return found_.size() > known;
}

}  // namespace snipe::tables
