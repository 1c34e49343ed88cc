#include "cli/digest.hpp"

#include <algorithm>
#include <map>

#include "common/random.hpp"

namespace snipe::cli {

namespace {

constexpr Index cells_wanted = 400'000;
constexpr Index rows_wanted = 1024;
constexpr Index most_cells = 16'000'000;

bool is_usual_sentinel(double value) {
  for (const double usual : {999.9, 9999.0, 9999.9, 99999.0, 999999.0, 32767.0, 32768.0}) {
    if (std::abs(value) == usual) return true;
  }
  return value == -999 || value == -99.9 || value == -99.99 || value == -999.99;
}

/// How often the first of the sorted values occurs, if it stands apart from the rest; otherwise 0.
template <class Iterator>
Index isolated_count(Iterator first, Iterator last) {
  const Iterator rest = std::find_if(first, last, [&](double x) { return x != *first; });
  if (is_usual_sentinel(*first)) return rest - first;
  Index distinct = 0;
  for (Iterator k = rest; k != last; ++k) distinct += *k != k[-1] ? 1 : 0;
  const bool apart = distinct >= 5 && std::abs(*rest - *first) > std::abs(last[-1] - *rest) / 2;
  return apart && rest - first >= 2 ? rest - first : 0;
}

}  // namespace

Digest::Digest(Index features)
    : features_(features),
      capacity_(std::max(
          {cells_wanted / features, std::min(rows_wanted, most_cells / features), Index{2}})) {}

void Digest::add(MatrixView<const double> rows) {
  for (Index j = 0; j < rows.rows; ++j) {
    std::uint64_t words[4];
    portable::Random<double>{0, 1, portable::Purpose::holdout, samples++}.words(0, words);
    if (words[0] >= bound_) continue;
    draws_.push_back(static_cast<std::uint32_t>(words[0]));
    for (Index i = 0; i < features_; ++i) values_.push_back(rows(j, i));
    while (std::ssize(draws_) > capacity_) thin();
  }
}

void Digest::thin() {
  bound_ = bound_ * 3 / 4;
  Index kept = 0;
  for (Index j = 0; j < std::ssize(draws_); ++j) {
    if (draws_[j] >= bound_) continue;
    if (kept < j) std::copy_n(&values_[j * features_], features_, &values_[kept * features_]);
    draws_[kept++] = draws_[j];
  }
  draws_.resize(kept);
  values_.resize(kept * features_);
}

double Digest::thinning() const { return 0x1p32 / static_cast<double>(bound_); }

std::vector<double> Digest::column(Index feature) const {
  std::vector<double> values;
  for (Index j = 0; j < rows().rows; ++j) {
    if (!std::isnan(rows()(j, feature))) values.push_back(rows()(j, feature));
  }
  return values;
}

std::vector<double> Digest::suspected_sentinels() const {
  std::map<double, Index> counts;
  for (Index i = 0; i < features_; ++i) {
    std::vector<double> values = column(i);
    if (values.empty()) continue;
    std::sort(values.begin(), values.end());
    counts[values.front()] += isolated_count(values.begin(), values.end());
    if (values.back() != values.front())
      counts[values.back()] += isolated_count(values.rbegin(), values.rend());
  }
  std::vector<double> suspects;
  for (const auto& [value, count] : counts) {
    if (count >= (is_usual_sentinel(value) ? 1 : 3)) suspects.push_back(value);
  }
  return suspects;
}

std::vector<double> Digest::deviations() const {
  std::vector<double> deviations(features_);
  for (Index i = 0; i < features_; ++i) {
    double mean = 0;
    double count = 0;
    double squares = 0;
    for (const double x : column(i)) {
      const double change = x - mean;
      mean += change / ++count;
      squares += change * (x - mean);
    }
    deviations[i] = std::sqrt(squares / std::max(count, 1.0));
  }
  return deviations;
}

}  // namespace snipe::cli
