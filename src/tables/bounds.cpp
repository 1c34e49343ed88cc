#include "tables/bounds.hpp"

#include <algorithm>
#include <charconv>

#include "tables/message.hpp"

namespace snipe::tables {

namespace {

bool read_number(std::string_view text, double& out) {
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), out);
  return error == std::errc() && end == text.data() + text.size();
}

std::optional<Interval> interval_of(std::string_view text) {
  if (text == "auto") return {};
  Interval interval;
  if (text == "none") return interval;
  const auto read_end = [](std::string_view end, double& out) {
    return end.empty() || read_number(end, out);
  };
  const std::size_t colon = text.find(':');
  if (colon == std::string_view::npos || !read_end(text.substr(0, colon), interval.low) ||
      !read_end(text.substr(colon + 1), interval.high) || !(interval.low <= interval.high) ||
      interval.low == infinity || interval.high == -infinity) {
    throw std::invalid_argument(
        "bounds must be auto, none, or LOW:HIGH with LOW at most HIGH, not " + excerpt(text));
  }
  return interval;
}

}  // namespace

Bounds::Bounds(const std::vector<std::string>& rules, const std::vector<std::string>& names,
               Index features)
    : given_(features, Interval{}) {
  for (const std::string& rule : rules) {
    if (rule.find('=') == std::string::npos) given_.assign(features, interval_of(rule));
  }
  for (const std::string_view rule : rules) {
    const std::size_t equals = rule.rfind('=');
    if (equals == std::string_view::npos) continue;
    const std::string_view name = rule.substr(0, equals);
    const std::vector<Index> found = features_named(name, names, features);
    if (found.empty()) throw std::invalid_argument("bounds: there is no feature " + excerpt(name));
    for (const Index i : found) given_[i] = interval_of(rule.substr(equals + 1));
  }
}

std::vector<Interval> Bounds::intervals(const Profile& profile) const {
  std::vector<Interval> intervals(given_.size());
  for (Index i = 0; i < profile.features(); ++i) {
    if (given_[i]) {
      intervals[i] = *given_[i];
    } else if (profile[i].count > 0 && profile[i].least >= 0) {
      intervals[i] = {0, profile[i].is_binary > 0 ? 1 : infinity};
    }
  }
  return intervals;
}

bool Bounds::needs_profile() const {
  return std::ranges::count(given_, std::optional<Interval>()) > 0;
}

}  // namespace snipe::tables
