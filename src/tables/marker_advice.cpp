// Finds markers of missing cells that the user has not declared. A value must look like one as well
// as lie far out, since a real count or a limit can repeat far out too.

#include <algorithm>
#include <map>

#include "core/message.hpp"
#include "tables/advice.hpp"

namespace snipe::tables {

namespace {

/// 999.9, -6999, 8888, the limit of an integer type, or a huge number: once is enough.
bool is_plain_marker(double value) {
  const double size = std::abs(value);
  for (const double limit : {32767.0, 32768.0, 65535.0, 2147483647.0, 2147483648.0, 4294967295.0}) {
    if (size == limit) return true;
  }
  std::string digits = rounded(size, 7);
  std::erase(digits, '.');
  const bool repeats = digits.find_first_not_of(digits[0]) == digits.npos && digits[0] >= '7';
  return size >= 1e20 || (size >= 9 && digits.size() >= 3 && repeats) ||
         (value == std::floor(value) && size < 1e7 && digits.ends_with("999"));
}

/// A column's sorted values, from which the suspects at both ends are taken away.
class Ends {
 public:
  explicit Ends(std::vector<double> values) : values_(std::move(values)) {
    std::ranges::sort(values_);
    rest_ = values_;
    constexpr std::size_t most_suspects = 3;
    while (suspects.size() < most_suspects && !rest_.empty() && (take(true) || take(false))) {
    }
  }

  [[nodiscard]] Interval range() const {
    return rest_.empty() ? Interval{infinity, -infinity} : Interval{rest_.front(), rest_.back()};
  }

  std::vector<double> suspects;

 private:
  bool take(bool lowest) {
    const double value = lowest ? rest_.front() : rest_.back();
    const std::size_t count = std::ranges::count(rest_, value);
    const std::span<const double> others = rest_.subspan(lowest ? count : 0, rest_.size() - count);
    if (!is_suspect(value, count, others)) return false;
    suspects.push_back(value);
    rest_ = others;
    return true;
  }

  static bool is_suspect(double value, std::size_t count, std::span<const double> others) {
    if (others.empty()) return is_plain_marker(value);
    const double gap = std::max(others.front() - value, value - others.back());
    const bool is_apart = gap > (others.back() - others.front()) / 2;
    const bool is_only_negative = value <= -9 && others.front() >= 0;
    if (is_plain_marker(value)) return is_apart || is_only_negative;
    const bool is_round = value == std::floor(value) && (value == 99 || value < 0);
    Index distinct = 1;
    for (std::size_t k = 1; k < others.size(); ++k) distinct += others[k] != others[k - 1] ? 1 : 0;
    return is_round && count >= 3 && distinct >= 5 && (is_apart || is_only_negative);
  }

  std::vector<double> values_;
  std::span<const double> rest_;
};

/// The flags that mark a value in these columns alone.
std::string flags_for(double value, const std::vector<Index>& columns,
                      const std::vector<std::string>& names) {
  constexpr std::size_t most_flags = 8;
  std::string text;
  for (const Index i : std::span(columns).first(std::min(columns.size(), most_flags))) {
    const bool has_own_name = !names.empty() && !names[i].empty() && !names[i].starts_with('-') &&
                              std::ranges::count(names, names[i]) == 1 &&
                              excerpt(names[i]) == "'" + names[i] + "'";
    text += " --missing " +
            shell_word((has_own_name ? names[i] : std::to_string(i + 1)) + "=" + to_text(value));
  }
  return columns.size() > most_flags ? text + " and so on" : text;
}

}  // namespace

Advice advise_on_markers(const RowSample& sample, const std::vector<std::string>& names) {
  constexpr std::size_t most_warnings = 6;
  std::map<double, std::vector<Index>> columns_of;
  std::vector<Interval> ranges;
  for (Index i = 0; i < sample.rows().cols; ++i) {
    const Ends ends(observed_values(sample.rows(), i));
    for (const double value : ends.suspects) columns_of[value].push_back(i);
    ranges.push_back(ends.range());
  }
  Advice advice;
  for (const auto& entry : columns_of) {
    if (advice.size() == most_warnings) break;
    const double value = entry.first;
    const std::vector<Index>& columns = entry.second;
    const bool is_real_somewhere = std::ranges::any_of(
        ranges, [&](const Interval& range) { return range.low <= value && value <= range.high; });
    advice.push_back("the value " + to_text(value) + " stands apart from the rest of " +
                     list_features(columns, names) + "; if it marks a missing cell, give" +
                     (is_real_somewhere || columns.size() == 1 ? flags_for(value, columns, names)
                                                               : " --missing=" + to_text(value)) +
                     " (in Python, NaN in its place)");
  }
  return advice;
}

}  // namespace snipe::tables
