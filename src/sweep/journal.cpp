#include "sweep/journal.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <sstream>

#include "core/bytes.hpp"
#include "sweep/experiment.hpp"

namespace snipe {

namespace {

constexpr std::string_view magic = "SNIPESWP";
constexpr Index format_version = 2;
using Tag = std::uint32_t;  ///< The number of a chunk's point.

std::string head_of(Index version) {
  ByteWriter head{std::string(magic)};
  head.integer(version);
  return std::move(head.bytes);
}

std::string describe(const std::vector<Experiment>& grid, Backend backend, bool names_sources) {
  std::string text = "backend=" + name_of(backend) + "\n";
  for (const Experiment& point : grid)
    text += (names_sources && point.source ? "source=given\n" : "") + describe(point);
  return text;
}

/// Removes the lines that a sweep of version 1 had for each point, and returns their numbers.
std::vector<Index> take_trials(std::string& settings) {
  constexpr std::string_view key = "trials=";
  std::vector<Index> trials;
  std::string rest;
  std::istringstream lines(settings);
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with(key)) {
      trials.push_back(parse_count("a checkpoint's trials", line.substr(key.size())));
    } else {
      rest += line + "\n";
    }
  }
  settings = rest;
  return trials;
}

std::string line_around(const std::string& text, std::size_t position) {
  if (position >= text.size()) return "nothing more";
  const std::size_t start = position == 0 ? 0 : text.rfind('\n', position - 1) + 1;
  return text.substr(start, text.find('\n', start) - start);
}

}  // namespace

Journal::Journal(const std::string& path, const std::vector<Experiment>& grid, Backend backend)
    : file_(path, O_RDWR | O_CREAT | O_APPEND), chunks_(grid.size()) {
  if (flock(file_.descriptor(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    refuse("another sweep is using it");
  }
  const Index version = read_version();
  position_ = std::ssize(head_of(version));
  std::optional<std::string> kept = read_chunk();
  if (!kept) {
    cut_off(0);
    file_.write(head_of(format_version));
    write_chunk(describe(grid, backend, true));
    return;
  }
  is_outdated_ = version < format_version;
  const std::vector<Index> trials = take_trials(*kept);
  const std::string wanted = describe(grid, backend, trials.empty());
  if (*kept != wanted) {
    const auto differs = std::mismatch(kept->begin(), kept->end(), wanted.begin(), wanted.end());
    const auto position = static_cast<std::size_t>(differs.first - kept->begin());
    refuse("it has other settings (" + line_around(*kept, position) + " where this sweep has " +
           line_around(wanted, position) + ")");
  }
  list_chunks(grid, trials);
  cut_off(position_);
}

void Journal::refuse(const std::string& why) const {
  throw std::runtime_error("cannot resume from " + file_.name() + ": " + why);
}

/// A head that was torn counts as any version.
Index Journal::read_version() const {
  const std::string found = file_.read_at(0, std::ssize(head_of(1)));
  for (Index version = 1; version <= format_version; ++version) {
    if (head_of(version).starts_with(found)) return version;
  }
  refuse(found.starts_with(magic) ? "it is from a newer snipe" : "it is not a sweep's checkpoint");
}

/// A chunk of version 1 has no tag. It belongs to the first point that still lacked trials.
void Journal::list_chunks(const std::vector<Experiment>& grid,
                          const std::vector<Index>& untagged_trials) {
  std::size_t untagged = 0;
  Index done = 0;
  while (const std::optional<std::string> payload = read_chunk()) {
    const Index tag_bytes = std::ssize(*payload) % Index{sizeof(double)};
    const Index bytes = std::ssize(*payload) - tag_bytes;
    const std::size_t point = tag_bytes == sizeof(Tag) ? StoredArray<Tag>{*payload}[0] : untagged;
    const bool has_point =
        point < grid.size() &&
        (tag_bytes == sizeof(Tag) || (tag_bytes == 0 && point < untagged_trials.size()));
    const Index record_bytes =
        has_point ? plan_trials(grid[point]).record_size * Index{sizeof(double)} : 1;
    if (!has_point || bytes == 0 || bytes % record_bytes != 0) refuse("it is damaged");
    chunks_[point].push_back({position_ - bytes, bytes});
    if (tag_bytes > 0 || (done += bytes / record_bytes) < untagged_trials[point]) continue;
    done = 0;
    ++untagged;
  }
}

void Journal::cut_off(Index size) const {
  if (file_.size() > size && ftruncate(file_.descriptor(), size) != 0)
    fail_on_file("write", file_.name());
}

std::optional<std::string> Journal::read_chunk() {
  const Index room = file_.size() - position_ - 16;
  if (room < 0) return std::nullopt;
  const std::string head = file_.read_at(position_, 16);
  ByteReader reader(head);
  const Index checksum = reader.integer();
  const Index size = reader.integer();
  if (size <= 0 || size > room) return std::nullopt;
  std::string payload = file_.read_at(position_ + 16, size);
  if (crc32_of(payload) != checksum) return std::nullopt;
  position_ += 16 + size;
  return payload;
}

void Journal::write_chunk(std::string_view payload) {
  ByteWriter writer;
  writer.integer(crc32_of(payload));
  writer.array(payload);
  file_.write(writer.bytes);
  const auto now = std::chrono::steady_clock::now();
  if (now - synced_ > std::chrono::seconds(10)) {
    file_.sync();
    synced_ = now;
  }
}

std::vector<double> Journal::replay(std::size_t point) {
  if (chunks_[point].empty()) return {};
  const Extent extent = chunks_[point].front();
  chunks_[point].pop_front();
  const std::string bytes = file_.read_at(extent.start, extent.bytes);
  if (std::ssize(bytes) != extent.bytes) refuse("it has been cut short");
  std::vector<double> records(bytes.size() / sizeof(double));
  std::memcpy(records.data(), bytes.data(), bytes.size());
  return records;
}

void Journal::append(std::size_t point, std::span<const double> records) {
  if (std::exchange(is_outdated_, false))
    File(file_.name(), O_WRONLY).write(head_of(format_version));
  ByteWriter payload;
  payload.elements(std::array{static_cast<Tag>(point)});
  payload.elements(records);
  write_chunk(payload.bytes);
}

}  // namespace snipe
