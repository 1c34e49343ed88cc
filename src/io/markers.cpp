#include "io/markers.hpp"

#include <stdexcept>

#include "tables/message.hpp"

namespace snipe::io {

namespace {

bool is_numeric_marker(std::string_view marker) {
  return parse_number(trimmed(marker), '.') || parse_number(trimmed(marker), ',');
}

}  // namespace

bool ColumnMarkers::matches(Index feature, std::string_view text) const {
  const auto found = by_feature_.find(feature);
  return found != by_feature_.end() && found->second.matches(text);
}

void ColumnMarkers::apply(MatrixView<double> samples) const {
  for (const auto& [i, missing] : by_feature_) {
    for (Index j = 0; j < samples.rows; ++j) {
      if (missing.matches(samples(j, i))) samples(j, i) = NAN;
    }
  }
}

void ColumnMarkers::add_rounded_values() {
  for (auto& entry : by_feature_) entry.second.add_rounded_values();
}

MarkerRules::MarkerRules(const std::vector<std::string>& declared) {
  for (const std::string& text : declared) {
    const std::size_t equals = text.rfind('=');
    // A marker such as <=0.5 names no column.
    if (equals != text.npos && text.find_first_not_of("<>!~=# ") < equals)
      rules_.push_back({text.substr(0, equals), text.substr(equals + 1)});
  }
}

std::vector<std::string> MarkerRules::words() const {
  std::vector<std::string> found;
  for (const Rule& rule : rules_) {
    if (!is_numeric_marker(rule.marker)) found.push_back(rule.marker);
  }
  return found;
}

ColumnMarkers MarkerRules::take(const std::vector<std::string>& names, Index features) {
  ColumnMarkers markers;
  std::erase_if(rules_, [&](const Rule& rule) {
    const std::vector<Index> found = features_named(rule.column, names, features);
    for (const Index i : found) markers.by_feature_[i].add(rule.marker);
    return !found.empty();
  });
  return markers;
}

ColumnMarkers MarkerRules::take_rest(const std::vector<std::string>& names, Index features) {
  ColumnMarkers markers = take(names, features);
  // A word that is left over may be a marker with = in it. If not, its cells will be refused.
  for (const Rule& rule : rules_) {
    if (is_numeric_marker(rule.marker))
      throw std::invalid_argument("--missing: there is no feature " + excerpt(rule.column));
  }
  return markers;
}

}  // namespace snipe::io
