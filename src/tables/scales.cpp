#include "tables/scales.hpp"

#include <algorithm>
#include <set>

#include "tables/row_sample.hpp"

namespace snipe::tables {

namespace {

/// Ten robust deviations from the median, or beyond a tail that reaches further without a gap.
Interval fences_of(std::vector<double> values) {
  constexpr std::size_t fewest_values = 10;
  constexpr double normal_decile = 1.645;  // the 0.9 quantile of |z|
  constexpr double gap = 1.5;
  if (values.size() < fewest_values) return {};
  const double median = quantile(values, 0.5);
  for (double& value : values) value = std::abs(value - median);
  double deviation = quantile(values, 0.9) / normal_decile;
  if (deviation == 0) {
    std::erase(values, 0.0);  // a column of rare events is measured by those
    if (values.empty()) return {};
    deviation = quantile(values, 0.5);
  }
  double reach = 5 * deviation;
  std::erase_if(values, [&](double value) { return value <= reach; });
  std::ranges::sort(values);
  for (const double value : values) reach = value <= gap * reach ? value : reach;
  reach = std::max(10 * deviation, gap * reach);
  return {median - reach, median + reach};
}

/// Whether two columns are far out together in these rows, and correlated beyond chance: a regime,
/// and not faults. One value again and again is a marker.
bool is_regime(MatrixView<const double> rows, const std::vector<Index>& far_rows, Index i, Index k,
               const std::vector<Scale>& scales) {
  constexpr std::size_t fewest_rows = 5;
  const auto beyond = [&](Index j, Index column) {
    const auto [low, high] = scales[column].fences;
    return (rows(j, column) - (low + high) / 2) / (high - low);
  };
  std::set<double> distinct;
  double together = 0;
  double both_seen = 0;
  double sums[3] = {};
  for (const Index j : far_rows) {
    both_seen += std::isnan(rows(j, k)) ? 0 : 1;
    if (!scales[k].is_far(rows(j, k))) continue;
    ++together;
    if (distinct.size() < fewest_rows) distinct.insert(rows(j, i));
    sums[0] += beyond(j, i) * beyond(j, k);
    sums[1] += beyond(j, i) * beyond(j, i);
    sums[2] += beyond(j, k) * beyond(j, k);
  }
  return distinct.size() == fewest_rows && 2 * together > both_seen &&
         sums[0] * sums[0] > std::min(0.9, 16 / together) * sums[1] * sums[2];
}

/// Moves the fences out around the regimes.
void admit_regimes(MatrixView<const double> rows, std::vector<Scale>& scales) {
  std::vector<std::vector<Index>> far_rows(rows.cols);
  std::vector<Index> suspects;
  for (Index j = 0; j < rows.rows; ++j) {
    for (Index i = 0; i < rows.cols; ++i) {
      if (!scales[i].is_far(rows(j, i))) continue;
      far_rows[i].push_back(j);
      if (far_rows[i].size() == 5) suspects.push_back(i);
    }
  }
  const std::vector<Scale> before = scales;
  for (Index at = 0; at < std::ssize(suspects); ++at) {
    const Index i = suspects[at];
    constexpr Index reach = 64;  // of the search for a partner, so that width costs no square
    const auto end = suspects.begin() + std::min(at + reach, std::ssize(suspects));
    const auto partner =
        std::find_if(suspects.begin() + std::max<Index>(at - reach, 0), end,
                     [&](Index k) { return k != i && is_regime(rows, far_rows[i], i, k, before); });
    if (partner == end) continue;
    Interval& fences = scales[i].fences;
    const double margin = (fences.high - fences.low) / 2;
    for (const Index j : far_rows[i]) {
      if (!before[*partner].is_far(rows(j, *partner))) continue;
      fences = {std::min(fences.low, rows(j, i) - margin),
                std::max(fences.high, rows(j, i) + margin)};
    }
  }
}

}  // namespace

double quantile(std::span<double> values, double share) {
  const auto at =
      values.begin() + static_cast<Index>(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), at, values.end());
  return *at;
}

std::vector<Scale> read_scales(ByteReader& reader, Index features) {
  std::vector<Scale> scales = reader.array<Scale>();
  expect(std::ssize(scales) == features, "its filler has the wrong size");
  for (const Scale& scale : scales) {
    expect(!std::isinf(scale.centre) && std::isfinite(scale.spread) && scale.spread >= 0,
           "its filler is damaged");
  }
  return scales;
}

Scale scale_within(MatrixView<const double> rows, Index column, const Interval& fences) {
  Scale scale{.fences = fences};
  std::vector<double> values = observed_values(rows, column);
  std::erase_if(values, [&](double x) { return scale.is_far(x); });
  if (values.empty()) return scale;
  const auto count = static_cast<double>(values.size());
  double offset = 0;
  for (const double x : values) offset += (x - values[0]) / count;
  scale.centre = values[0] + offset;
  double largest = 0;
  for (const double x : values) largest = std::max(largest, std::abs(x - scale.centre));
  if (largest == 0) return scale;
  double squares = 0;
  for (const double x : values)
    squares += (x - scale.centre) / largest * ((x - scale.centre) / largest);
  scale.spread = largest * std::sqrt(squares / count);
  return scale;
}

std::vector<Scale> measure_scales(MatrixView<const double> rows, const Profile& profile) {
  std::vector<Scale> scales(rows.cols);
  for (Index i = 0; i < rows.cols; ++i) scales[i].fences = fences_of(observed_values(rows, i));
  admit_regimes(rows, scales);
  for (Index i = 0; i < rows.cols; ++i) {
    scales[i] = scale_within(rows, i, scales[i].fences.rounded());
    if (scales[i].spread > 0 || profile[i].count == 0) continue;
    // The sample has none of the values, or none that differ.
    const double half_range = (profile[i].most - profile[i].least) / 2;
    if (std::isnan(scales[i].centre)) scales[i].centre = profile[i].least + half_range;
    scales[i].spread = half_range;
  }
  // One value says nothing of a column's spread, so that is taken to be wide.
  const double widest = std::ranges::max(scales, {}, &Scale::spread).spread;
  for (Index i = 0; i < rows.cols; ++i) {
    if (profile[i].count == 1) scales[i].spread = std::max(widest, std::abs(scales[i].centre));
  }
  return scales;
}

}  // namespace snipe::tables
