#include "io/text/long_keys.hpp"

#include <set>
#include <stdexcept>

#include "tables/time/time_column.hpp"
#include "tables/time/timeline.hpp"
#include "tables/workers.hpp"

namespace snipe::io {

namespace {

LongKeys named_keys(const Layout& layout, const std::vector<std::string>& asked) {
  const std::vector<Index>& labels = layout.columns.labels;
  std::set<Index> taken;
  const auto among_labels = [&](const std::string& names) {
    std::vector<Index> found = find_columns(names, layout.start, layout.columns.count);
    for (Index& c : found) {
      const auto place = std::ranges::find(labels, c);
      if (place == labels.end() || !taken.insert(c).second)
        throw std::invalid_argument("--long names a column twice: " + excerpt(layout.name_of(c)));
      c = place - labels.begin();
    }
    return found;
  };
  return {among_labels(asked[0]), among_labels(asked[1])};
}

/// The rows of the first times, which lie far apart in a file that is sorted by sensor. Those are
/// sought only if it `may_be_pivoted`.
Rows rows_of_first_times(TextTable& table, tables::TimeColumn& time, bool may_be_pivoted) {
  constexpr std::size_t most_times = 2000;
  constexpr Index most_rows = 400'000;
  const Index width = std::ssize(table.schema.label_names);
  std::set<double> times;
  Rows kept;
  kept.features = table.schema.features;
  for (Rows part; kept.count < most_rows && table.read(part, {.labels = true});) {
    if (times.empty()) time.see(part.labels);
    const Matrix tags = time.tags(part.labels, false);
    for (Index j = 0; j < tags.rows(); ++j) {
      if (std::isnan(tags(j, 0))) continue;
      if (times.size() < most_times) times.insert(tags(j, 0));
      if (tags(j, 0) < *times.begin() || tags(j, 0) > *times.rbegin()) continue;
      std::copy_n(&part.labels[j * width], width, std::back_inserter(kept.labels));
      tables::append_rows(kept.values, part.samples().slice(j, 1));
      ++kept.count;
    }
    if (!table.can_rewind() || (part.count > 0 && (!may_be_pivoted || times.empty()))) break;
  }
  table.rewind();
  return kept;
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
  const bool has_one_value = table.schema.features == 1;
  tables::TimeColumn time(table.schema.label_names, table.schema.clock);
  Rows rows = rows_of_first_times(table, time, has_one_value);
  const Matrix tags = time.tags(rows.labels, false);
  if (tags.rows() == 0) return {};
  const std::vector<Index> key = tables::choose_arrangement(tags, rows.samples()).key;
  const std::vector<Index> steps =
      tables::common_steps(tags, has_one_value ? key : std::vector<Index>());
  std::set<std::pair<Index, std::uint64_t>> pairs;
  std::set<std::uint64_t> sensors;
  std::set<double> instants;
  for (Index j = 0; j < rows.count; ++j) {
    pairs.emplace(steps[j], *sensors.insert(tables::series_of(tags, j, key)).first);
    instants.insert(tags(j, 0));
  }
  // Stamps that differ are on common steps only if they fill most of the grid.
  const Index times = std::ranges::max(steps) + 1;
  const bool share_times =
      2 * rows.count >= 3 * times &&
      (2 * rows.count >= 3 * std::ssize(instants) || 2 * rows.count > times * std::ssize(sensors));
  const bool are_told_apart = are_few_repeats(rows.count - std::ssize(pairs), rows.count);
  if (!share_times || (has_one_value ? key.empty() : are_told_apart)) return {};
  if (has_one_value && are_told_apart) return LongKeys{time.columns(), key};
  throw std::runtime_error(
      table.name() +
      ": its times repeat, and no column of text tells all rows of a time apart; if it is a long "
      "table, "
      "give --long " +
      (has_one_value ? "TIME,SENSOR,VALUE" : places_as_sensors(table.layout(), time.columns())) +
      ", and if not, --no-long");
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
