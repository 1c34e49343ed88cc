#include "sweep/journal.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <sstream>

#include "core/bytes.hpp"
#include "sweep/experiment.hpp"
#include "sweep/source.hpp"

namespace snipe {

namespace {

constexpr std::string_view magic = "SNIPESWP";
constexpr Index format_version = 3;
using Tag = std::uint32_t;  ///< The number of a chunk's point.
constexpr Tag with_fingerprints = Tag{1} << 31U;

std::string head_of(Index version) {
  ByteWriter head{std::string(magic)};
  head.integer(version);
  return std::move(head.bytes);
}

std::string describe(const std::vector<Experiment>& grid, Backend backend) {
  std::string text = "backend=" + name_of(backend) + "\n";
  for (const Experiment& point : grid)
    text += (point.source ? "source=given\n" : "") + describe(point);
  return text;
}

/// Lines of "name=value", read in turn.
class Lines {
 public:
  explicit Lines(const std::string& text) : rest_(text) { advance(); }

  void advance() {
    if (!std::getline(rest_, line_)) line_.clear();
  }
  [[nodiscard]] bool has_ended() const { return rest_.fail(); }
  [[nodiscard]] const std::string& line() const { return line_; }
  [[nodiscard]] std::string name() const { return line_.substr(0, line_.find('=')); }
  [[nodiscard]] std::string value() const { return line_.substr(line_.find('=') + 1); }

 private:
  std::istringstream rest_;
  std::string line_;
};

/// The line of a setting that has its default; or nothing, for another name.
std::string default_line(const std::string& name) {
  for (const Setting& setting : all_settings()) {
    if (setting.name == name) return name + "=" + setting.text({});
  }
  return "";
}

}  // namespace

Journal::Journal(const std::string& path, const std::vector<Experiment>& grid, Backend backend)
    : file_(path, O_RDWR | O_CREAT | O_APPEND, Readers::owner), grid_(grid), chunks_(grid.size()) {
  if (flock(file_.descriptor(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    refuse("another sweep is using it");
  }
  const Index version = read_version();
  position_ = std::ssize(head_of(version));
  const std::optional<std::string> kept = read_chunk();
  if (!kept) {
    cut_off(0);
    file_.write(head_of(format_version));
    write_chunk(describe(grid, backend));
    return;
  }
  is_outdated_ = version < format_version;
  list_chunks(check_settings(*kept, describe(grid, backend)));
  for (std::size_t point = 0; point < grid.size(); ++point) check_source(point);
  cut_off(position_);
}

/// A setting that the file lacks has its default. Version 1 names no source, and has each point's
/// number of trials, which are returned.
std::vector<Index> Journal::check_settings(const std::string& kept,
                                           const std::string& wanted) const {
  std::vector<Index> trials;
  Lines there(kept);
  for (Lines here(wanted); !here.has_ended() || !there.has_ended(); here.advance()) {
    if (there.name() == "trials") {
      trials.push_back(parse_count("a checkpoint's trials", there.value()));
      there.advance();
    }
    if (here.name() == "source" && !trials.empty()) continue;
    const bool is_absent = there.name() != here.name() && there.name() != "source" &&
                           !default_line(here.name()).empty();
    if (!is_absent && there.name() != here.name())
      refuse("it differs in its number of points, its tolerances, or in having a source");
    const std::string found = is_absent ? default_line(here.name()) : there.line();
    if (found != here.line())
      refuse("it has other settings (" + found + " where this sweep has " + here.line() + ")");
    if (!is_absent) there.advance();
  }
  return trials;
}

/// Draws the data of the first and the last finished trial again, of those that have fingerprints.
void Journal::check_source(std::size_t point) const {
  const Experiment& experiment = grid_[point];
  if (!experiment.source) return;
  const Index size = plan_trials(experiment).record_size;
  std::vector<std::pair<Index, double>> ends;
  Index trial = 0;
  for (const Extent& extent : chunks_[point]) {
    const std::vector<double> records = read_records(point, extent);
    for (Index k = 0; k < extent.trials && trial < experiment.trials; ++k, ++trial) {
      const double fingerprint = records[(k + 1) * size - 1];
      if (std::isnan(fingerprint)) continue;
      if (ends.size() == 2) ends.pop_back();
      ends.emplace_back(trial, fingerprint);
    }
  }
  for (const auto& [number, fingerprint] : ends) {
    if (has_fingerprint(experiment, number, fingerprint)) continue;
    refuse("its trial " + std::to_string(number) +
           " had other data than this source gives; a source must give the same for a trial each "
           "time, and another source needs another checkpoint");
  }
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
void Journal::list_chunks(const std::vector<Index>& untagged_trials) {
  constexpr Index value_bytes = sizeof(double);
  std::size_t untagged = 0;
  Index done = 0;
  while (const std::optional<std::string> payload = read_chunk()) {
    const Index tag_bytes = std::ssize(*payload) % value_bytes;
    const Index values = std::ssize(*payload) / value_bytes;
    const Tag tag = tag_bytes == sizeof(Tag) ? StoredArray<Tag>{*payload}[0] : untagged;
    const std::size_t point = tag & ~with_fingerprints;
    const bool has_point =
        point < grid_.size() &&
        (tag_bytes == sizeof(Tag) || (tag_bytes == 0 && point < untagged_trials.size()));
    if (!has_point) refuse("it is damaged");
    const bool lacks_fingerprints = grid_[point].source && tag == point;
    const Index size = plan_trials(grid_[point]).record_size - (lacks_fingerprints ? 1 : 0);
    if (values == 0 || values % size != 0) refuse("it is damaged");
    chunks_[point].push_back({position_ - values * value_bytes, values / size, size});
    if (tag_bytes > 0 || (done += values / size) < untagged_trials[point]) continue;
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

/// A fingerprint that the file lacks is NaN.
std::vector<double> Journal::read_records(std::size_t point, const Extent& extent) const {
  const Index kept_bytes = extent.record_size * Index{sizeof(double)};
  const std::string bytes = file_.read_at(extent.start, extent.trials * kept_bytes);
  if (std::ssize(bytes) != extent.trials * kept_bytes) refuse("it has been cut short");
  const Index size = plan_trials(grid_[point]).record_size;
  std::vector<double> records(extent.trials * size, std::nan(""));
  for (Index k = 0; k < extent.trials; ++k)
    std::memcpy(&records[k * size], &bytes[k * kept_bytes], kept_bytes);
  return records;
}

std::vector<double> Journal::replay(std::size_t point) {
  if (chunks_[point].empty()) return {};
  std::vector<double> records = read_records(point, chunks_[point].front());
  chunks_[point].pop_front();
  return records;
}

void Journal::append(std::size_t point, std::span<const double> records) {
  if (std::exchange(is_outdated_, false))
    File(file_.name(), O_WRONLY).write(head_of(format_version));
  ByteWriter payload;
  payload.elements(
      std::array{static_cast<Tag>(point) | (grid_[point].source ? with_fingerprints : 0)});
  payload.elements(records);
  write_chunk(payload.bytes);
}

}  // namespace snipe
