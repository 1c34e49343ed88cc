#include "sweep/old_checkpoint.hpp"

#include <algorithm>
#include <cmath>
#include <sstream>

#include "core/bytes.hpp"
#include "sweep/experiment.hpp"

namespace snipe {

/// In version 1 each point starts with its number of trials, and names no source.
OldCheckpoint::OldCheckpoint(const std::string& settings, const std::vector<Experiment>& grid)
    : grid_(grid) {
  constexpr std::string_view trials = "trials=";
  std::istringstream lines(settings);
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with(trials)) {
      settings_ += line + "\n";
      continue;
    }
    if (trials_.size() < grid.size() && grid[trials_.size()].source) settings_ += "source=given\n";
    trials_.push_back(parse_count("a checkpoint's trials", line.substr(trials.size())));
  }
}

/// A chunk of version 1 belongs to the first point that still lacked trials. A later one starts
/// with its point's number in 32 bits, whose top bit says that it has fingerprints. Version 3 may
/// hold all.
std::pair<std::size_t, std::vector<double>> OldCheckpoint::upgrade(std::string_view chunk) {
  constexpr std::uint32_t with_fingerprints = 1U << 31U;
  const std::size_t tag_bytes = chunk.size() % sizeof(double);
  const auto lacking = std::ranges::find_if(trials_, [](Index count) { return count > 0; });
  const bool is_tagged = tag_bytes == sizeof(std::uint32_t);
  if (!is_tagged && (tag_bytes > 0 || lacking == trials_.end())) return {};
  const std::size_t tag =
      is_tagged ? StoredArray<std::uint32_t>{chunk}[0] : lacking - trials_.begin();
  const std::size_t point = tag & ~with_fingerprints;
  if (point >= grid_.size()) return {};
  const bool lacks_fingerprints = grid_[point].source && tag == point;
  const StoredArray<double> values{chunk.substr(tag_bytes)};
  const Index size = plan_trials(grid_[point]).record_size - (lacks_fingerprints ? 1 : 0);
  if (values.size() % size != 0) return {};
  if (!is_tagged) *lacking -= values.size() / size;
  std::vector<double> records;
  for (Index k = 0; k < values.size(); ++k) {
    records.push_back(values[k]);
    if (lacks_fingerprints && (k + 1) % size == 0) records.push_back(std::nan(""));
  }
  return {point, records};
}

}  // namespace snipe
