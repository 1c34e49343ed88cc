#include "io/text/long_keys.hpp"

#include <set>
#include <stdexcept>
#include <unordered_set>

#include "io/text/time_labels.hpp"

namespace snipe::io {

namespace {

using LabelRows = std::vector<std::vector<std::string>>;

LongKeys named_keys(const Layout& layout, const std::vector<std::string>& asked) {
  const std::vector<Index>& labels = layout.columns.labels;
  std::set<Index> taken;
  const auto among_labels = [&](const std::string& names) {
    std::vector<Index> found = find_columns(names, layout.start, layout.columns.count);
    for (Index& c : found) {
      const auto place = std::ranges::find(labels, c);
      if (place == labels.end() || !taken.insert(c).second)
        throw std::invalid_argument("--long names a column twice: " + shown(layout.name_of(c)));
      c = place - labels.begin();
    }
    return found;
  };
  return {among_labels(asked[0]), among_labels(asked[1])};
}

/// All rows of the first few times. Those of a file that is sorted by sensor lie far apart, and
/// are sought only where the table may be pivoted unasked.
LabelRows rows_of_first_times(TextTable& table, const std::vector<Index>& time) {
  constexpr std::size_t most_times = 200;
  constexpr std::size_t most_rows = 200'000;
  std::unordered_set<std::string> times;
  LabelRows rows;
  table.peek_labels([&](std::span<const std::string> labels) {
    const std::string key = key_of(labels, time);
    if (times.size() < most_times) times.insert(key);
    if (times.contains(key)) rows.emplace_back(labels.begin(), labels.end());
    return rows.size() < most_rows && (table.schema.features == 1 || times.size() < most_times);
  });
  return rows;
}

Index count_distinct(const LabelRows& rows, const std::vector<Index>& first,
                     const std::vector<Index>& second = {}) {
  std::set<std::pair<std::string, std::string>> keys;
  for (const auto& labels : rows) keys.emplace(key_of(labels, first), key_of(labels, second));
  return std::ssize(keys);
}

bool names_place(const std::string& name) {
  return is_among(lower_case(name), "lat lon long latitude longitude lev level plev");
}

/// The argument of --long for a grid that was written as a table, with its places as numbers.
std::string places_as_sensors(const Layout& layout, const std::vector<Index>& time) {
  std::array<std::string, 3> parts;
  const auto add = [&](std::string& part, Index c) {
    part += (part.empty() ? "" : "+") + std::to_string(c + 1);
  };
  for (const Index k : time) add(parts[0], layout.columns.labels[k]);
  for (const Index c : layout.columns.values) add(parts[names_place(layout.name_of(c)) ? 1 : 2], c);
  return parts[0] + "," + parts[1] + "," + parts[2];
}

std::optional<LongKeys> obvious_keys(TextTable& table) {
  const std::vector<std::string>& names = table.schema.label_names;
  LongKeys keys;
  table.peek_labels([&](std::span<const std::string> labels) {
    keys.time = TimeLabels(names, labels).columns();
    return false;
  });
  const bool has_one_value = table.schema.features == 1;
  if (keys.time.empty() || (has_one_value && keys.time.size() == names.size())) return {};
  const LabelRows rows = rows_of_first_times(table, keys.time);
  const Index count = std::ssize(rows);
  if (2 * count < 3 * count_distinct(rows, keys.time)) return {};
  if (!has_one_value) {
    table.doubts.push_back(
        "its times repeat; if it has a row for each time and place, give --long " +
        places_as_sensors(table.layout(), keys.time));
    return {};
  }

  const std::vector<CalendarPart> parts = calendar_parts(names);
  for (Index k = 0; k < std::ssize(names); ++k) {
    const bool is_time = std::ranges::count(keys.time, k) > 0 || parts[k] != CalendarPart::none;
    if (!is_time && 2 * count_distinct(rows, {k}) <= count) keys.sensor.push_back(k);
  }
  const Index pairs = count_distinct(rows, keys.time, keys.sensor);
  if (!are_few_repeats(count - pairs, count)) {
    if (count_distinct(rows, keys.sensor) > 1) {
      table.doubts.emplace_back(
          "its times repeat, and no labels tell the rows of a time apart, so it is one series; if "
          "it is a long table, give --long TIME,SENSOR,VALUE");
    }
    return {};
  }
  // Units and flags are no part of a sensor's name.
  for (Index k = std::ssize(keys.sensor) - 1; k >= 0; --k) {
    std::vector<Index> fewer = keys.sensor;
    fewer.erase(fewer.begin() + k);
    if (are_few_repeats(count - count_distinct(rows, keys.time, fewer), count)) keys.sensor = fewer;
  }
  return keys;
}

}  // namespace

std::string key_of(std::span<const std::string> labels, const std::vector<Index>& chosen) {
  std::string key;
  for (const Index k : chosen)
    key += key.empty() || labels[k].empty() ? labels[k] : " " + labels[k];
  return key;
}

std::optional<LongKeys> find_long_keys(TextTable& table, const ReadOptions& options) {
  if (!options.long_columns.empty()) return named_keys(table.layout(), options.long_columns);
  const Schema& schema = table.schema;
  const Index places = std::ranges::count_if(schema.feature_names, names_place);
  const bool could_be_long =
      schema.features == 1 ? schema.label_names.size() > 1 : places > 0 && places < schema.features;
  const bool is_known_as_it_is = options.known.count == 1;
  return could_be_long && !options.never_long && !is_known_as_it_is ? obvious_keys(table)
                                                                    : std::nullopt;
}

}  // namespace snipe::io
