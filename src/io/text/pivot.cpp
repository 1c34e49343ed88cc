#include "io/text/pivot.hpp"

#include <fmt/core.h>

#include <numeric>
#include <stdexcept>
#include <unordered_map>

#include "backends/host_memory.hpp"
#include "io/text/time_labels.hpp"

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

/// The times as numbers that rise in the direction of the file; none if they cannot be read. Of the
/// readings that fit them all, that one is taken by which each sensor's rows turn back least often.
std::vector<double> rising_times(const std::vector<Timestamp>& stamps,
                                 const std::vector<Place>& places, Index sensors) {
  std::vector<double> best;
  Index fewest = INT64_MAX;
  for (std::size_t reading = 0; reading < Timestamp().readings.size(); ++reading) {
    std::vector<double> times;
    times.reserve(stamps.size());
    for (const Timestamp& stamp : stamps) times.push_back(stamp.readings[reading]);
    if (!std::ranges::all_of(times, [](double time) { return std::isfinite(time); })) continue;
    std::vector<double> last(sensors, NAN);
    Index rises = 0;
    Index falls = 0;
    for (const Place& place : places) {
      rises += times[place.time] > last[place.sensor] ? 1 : 0;
      falls += times[place.time] < last[place.sensor] ? 1 : 0;
      last[place.sensor] = times[place.time];
    }
    if (std::min(rises, falls) >= fewest) continue;
    fewest = std::min(rises, falls);
    for (double& time : times) time = falls > 2 * rises ? -time : time;
    best = std::move(times);
  }
  return best;
}

Index line_of(const Rows& rows, Index row) {
  const Index start = rows.cells[row * (std::ssize(rows.cells) / rows.count)].start;
  const std::string_view before = std::string_view(rows.text).substr(0, start);
  return 1 + std::max(std::ranges::count(before, '\n'), std::ranges::count(before, '\r'));
}

}  // namespace

Pivot::Pivot(TextTable& table, const LongKeys& keys) : source(table.read_all()) {
  const std::size_t width = table.schema.label_names.size();
  const auto time_part = [&](std::span<const std::string> labels) {
    std::vector<std::string> part;
    part.reserve(keys.time.size());
    for (const Index k : keys.time) part.push_back(labels[k]);
    return part;
  };
  const auto labels_of = [&](Index row) {
    return std::span(source.labels).subspan(row * width, width);
  };

  // A time that a sensor has twice is two times.
  Numbering time_numbers;
  Numbering sensor_numbers;
  std::unordered_map<Index, Index> occurrences;
  std::vector<Index> first_rows;  // of each time
  std::vector<Place> places;
  std::vector<Index> repeats;
  std::vector<Index> keyless;
  for (Index row = 0; row < source.count; ++row) {
    const std::string time_key = key_of(labels_of(row), keys.time);
    const std::string sensor_key = key_of(labels_of(row), keys.sensor);
    if (time_key.empty() || sensor_key.empty()) {
      keyless.push_back(row);
      continue;
    }
    Place place{row, time_numbers(time_key), sensor_numbers(sensor_key)};
    if (const Index before = occurrences[place.time * source.count + place.sensor]++) {
      repeats.push_back(row);
      place.time = time_numbers(time_key + '\0' + std::to_string(before));
    }
    if (place.time == std::ssize(first_rows)) first_rows.push_back(row);
    if (place.sensor == std::ssize(sensors)) sensors.push_back(sensor_key);
    places.push_back(place);
  }
  if (places.empty()) throw std::runtime_error(table.name() + ": no row has a time and a sensor");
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

  times = time_numbers.size();
  // Whatever its name, a column that was chosen as the time is read as one.
  std::vector<std::string> names = time_part(table.schema.label_names);
  if (names.size() == 1) names[0] = "time";
  const TimeLabels clock(names, time_part(labels_of(first_rows[0])));
  std::vector<Timestamp> stamps;
  stamps.reserve(times);
  for (const Index row : first_rows) stamps.push_back(clock.read(time_part(labels_of(row))));
  const std::vector<double> rising = rising_times(stamps, places, std::ssize(sensors));
  std::vector<Index> order(times);
  std::iota(order.begin(), order.end(), Index{0});
  if (!rising.empty()) std::ranges::stable_sort(order, {}, [&](Index t) { return rising[t]; });
  std::vector<Index> position(times);
  for (Index t = 0; t < times; ++t) {
    position[order[t]] = t;
    for (std::string& label : time_part(labels_of(first_rows[order[t]])))
      time_labels.push_back(std::move(label));
  }

  require_memory(32 * static_cast<double>(times * source.features) *
                 static_cast<double>(sensors.size()));
  grid.assign(times * sensors.size(), -1);
  Index balance = 0;
  for (std::size_t k = 0; k < places.size(); ++k) {
    grid[position[places[k].time] * sensors.size() + places[k].sensor] = places[k].row;
    if (k > 0) balance += places[k].sensor == places[k - 1].sensor ? 1 : -1;
  }
  is_sorted_by_sensor = balance > 0 && !std::ranges::is_sorted(places, {}, [&](const Place& p) {
                          return position[p.time];
                        });
  source.labels = {};
}

}  // namespace snipe::io
