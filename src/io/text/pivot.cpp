#include "io/text/pivot.hpp"

#include <fmt/format.h>

#include <map>
#include <stdexcept>
#include <unordered_map>
#include <utility>

#include "backends/host_memory.hpp"
#include "tables/time/time_column.hpp"
#include "tables/time/timeline.hpp"

namespace snipe::io {

namespace {

/// Numbers texts in the order in which they appear.
class Numbering {
 public:
  Index operator()(std::string key) {
    return numbers_.emplace(std::move(key), size()).first->second;
  }
  [[nodiscard]] Index size() const { return std::ssize(numbers_); }

 private:
  std::unordered_map<std::string, Index> numbers_;
};

struct Place {
  Index row;
  Index time;
  Index sensor;
};

/// Gives each place its step of time. Times that cannot be read are told apart by their text, and
/// keep the order in which they appear.
void put_on_steps(std::vector<Place>& places, std::vector<std::string> names,
                  std::span<const std::string> labels) {
  // Whatever its name, a column that was chosen as the time is read as one.
  if (names.size() == 1) names[0] = "time";
  tables::TimeColumn column(names);
  column.see(labels);
  const Matrix read = column.tags(labels, false);
  bool is_read = column.columns().size() == names.size();
  Matrix tags(std::ssize(places), 2);
  for (Index k = 0; k < tags.rows() && is_read; ++k) {
    tags(k, 0) = read(places[k].time, 0);
    tags(k, 1) = static_cast<double>(places[k].sensor);
    is_read = std::isfinite(tags(k, 0));
  }
  const std::vector<Index> steps =
      is_read ? tables::common_steps(tags, std::vector<Index>{0}) : std::vector<Index>();
  for (std::size_t k = 0; k < steps.size(); ++k) places[k].time = steps[k];
}

Index line_of(const Rows& rows, Index row) {
  const Index start = rows.cells[row * (std::ssize(rows.cells) / rows.count)].start;
  const std::string_view before = std::string_view(rows.text).substr(0, start);
  return 1 + std::max(std::ranges::count(before, '\n'), std::ranges::count(before, '\r'));
}

}  // namespace

Pivot::Pivot(TextTable& table, const LongKeys& keys) : source(table.read_all()) {
  const std::size_t width = table.schema.label_names.size();
  const auto add_time = [&](std::vector<std::string>& all, std::span<const std::string> labels) {
    for (const Index k : keys.time) all.push_back(labels[k]);
  };
  const auto labels_of = [&](Index row) {
    return std::span(source.labels).subspan(row * width, width);
  };

  Numbering text_numbers;
  Numbering sensor_numbers;
  std::vector<std::string> texts;
  std::vector<Place> places;
  std::vector<Index> keyless;
  for (Index row = 0; row < source.count; ++row) {
    const std::string time_key = key_of(labels_of(row), keys.time);
    const std::string sensor_key = key_of(labels_of(row), keys.sensor);
    if (time_key.empty() || sensor_key.empty()) {
      keyless.push_back(row);
      continue;
    }
    const Place& place =
        places.emplace_back(Place{row, text_numbers(time_key), sensor_numbers(sensor_key)});
    if (place.time * keys.time.size() == texts.size()) add_time(texts, labels_of(row));
    if (place.sensor == std::ssize(sensors)) sensors.push_back(sensor_key);
  }
  if (places.empty()) throw std::runtime_error(table.name() + ": no row has a time and a sensor");
  std::vector<std::string> names;
  add_time(names, table.schema.label_names);
  put_on_steps(places, names, texts);

  // A time that a sensor has twice is two times.
  std::unordered_map<Index, Index> occurrences;
  std::map<Index, Index> first_rows;  // of each time
  std::vector<Index> repeats;
  for (Place& place : places) {
    const Index before = occurrences[place.time * source.count + place.sensor]++;
    if (before > 0) repeats.push_back(place.row);
    place.time = place.time * source.count + before;
    first_rows.try_emplace(place.time, place.row);
  }
  if (!repeats.empty()) {
    const std::string found =
        fmt::format("rows with the time and the sensor of an earlier one: {}, from line {}",
                    repeats.size(), line_of(source, repeats[0]));
    if (!are_few_repeats(std::ssize(repeats), source.count)) {
      throw std::runtime_error(
          table.name() + ": " + found +
          "; in --long, join the columns that tell them apart with +, or give --no-long");
    }
    doubts.push_back(found + "; each is taken as the next time");
  }
  if (!keyless.empty()) {
    doubts.push_back(
        fmt::format("rows without a time or a sensor: {}, from line {}; they are left out",
                    keyless.size(), line_of(source, keyless[0])));
  }

  for (auto& [time, row] : first_rows)
    add_time(time_labels, labels_of(std::exchange(row, times++)));
  for (Place& place : places) place.time = first_rows[place.time];

  require_memory(32 * static_cast<double>(times * source.features) *
                 static_cast<double>(sensors.size()));
  grid.assign(times * sensors.size(), -1);
  Index balance = 0;
  for (std::size_t k = 0; k < places.size(); ++k) {
    grid[places[k].time * sensors.size() + places[k].sensor] = places[k].row;
    if (k > 0) balance += places[k].sensor == places[k - 1].sensor ? 1 : -1;
  }
  is_sorted_by_sensor = balance > 0 && !std::ranges::is_sorted(places, {}, &Place::time);
  source.labels = {};
}

}  // namespace snipe::io
