#include "sweep/journal.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <sstream>

#include "core/atomic_file.hpp"
#include "core/bytes.hpp"
#include "sweep/experiment.hpp"
#include "sweep/old_checkpoint.hpp"
#include "sweep/source.hpp"

namespace snipe {

namespace {

constexpr std::string_view magic = "SNIPESWP";
constexpr Index format_version = 4;
using Tag = std::uint32_t;  ///< The number of a chunk's point.

std::string head_of(Index version) {
  ByteWriter head{std::string(magic)};
  head.integer(version);
  return std::move(head.bytes);
}

/// A chunk: the payload, after its checksum and its size.
std::string guarded(std::string_view payload) {
  ByteWriter writer;
  writer.integer(crc32_of(payload));
  writer.array(payload);
  return std::move(writer.bytes);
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
    : grid_(grid), chunks_(grid.size()) {
  const std::string wanted = describe(grid, backend);
  std::optional<std::string> kept = open(path);
  if (kept && read_version() < format_version) {
    upgrade(*kept, wanted);
    kept = open(path);
  }
  if (!kept) {
    cut_off(0);
    file_->write(head_of(format_version) + guarded(wanted));
    return;
  }
  check_settings(*kept, wanted);
  list_chunks();
  for (std::size_t point = 0; point < grid.size(); ++point) check_source(point);
  cut_off(position_);
}

std::optional<std::string> Journal::open(const std::string& path) {
  file_.emplace(path, O_RDWR | O_CREAT | O_APPEND, Readers::owner);
  if (flock(file_->descriptor(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    refuse("another sweep is using it");
  position_ = std::ssize(head_of(read_version()));
  return read_chunk();
}

/// Replaces the file by its present form, unless it belongs to another sweep.
void Journal::upgrade(const std::string& settings, const std::string& wanted) {
  OldCheckpoint old(settings, grid_);
  check_settings(old.settings(), wanted);
  AtomicFile rewritten(file_->name(), Readers::owner);
  rewritten.write(head_of(format_version) + guarded(wanted));
  while (const std::optional<std::string> payload = read_chunk()) {
    const auto [point, records] = old.upgrade(*payload);
    if (records.empty()) refuse("it is damaged");
    rewritten.write(chunk_of(point, records));
  }
  rewritten.commit();
}

/// A setting that the file lacks has its default.
void Journal::check_settings(const std::string& kept, const std::string& wanted) const {
  Lines there(kept);
  for (Lines here(wanted); !here.has_ended() || !there.has_ended(); here.advance()) {
    const bool is_absent = there.name() != here.name() && there.name() != "source" &&
                           !default_line(here.name()).empty();
    if (!is_absent && there.name() != here.name())
      refuse("it differs in its number of points, its tolerances, or in having a source");
    const std::string found = is_absent ? default_line(here.name()) : there.line();
    if (found != here.line())
      refuse("it has other settings (" + found + " where this sweep has " + here.line() + ")");
    if (!is_absent) there.advance();
  }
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
  throw std::runtime_error("cannot resume from " + file_->name() + ": " + why);
}

/// A head that was torn counts as any version.
Index Journal::read_version() const {
  const std::string found = file_->read_at(0, std::ssize(head_of(1)));
  for (Index version = 1; version <= format_version; ++version) {
    if (head_of(version).starts_with(found)) return version;
  }
  refuse(found.starts_with(magic) ? "it is from a newer snipe" : "it is not a sweep's checkpoint");
}

void Journal::list_chunks() {
  constexpr Index value_bytes = sizeof(double);
  while (const std::optional<std::string> payload = read_chunk()) {
    if (payload->size() % value_bytes != sizeof(Tag)) refuse("it is damaged");
    const Index values = std::ssize(*payload) / value_bytes;
    const std::size_t point = StoredArray<Tag>{*payload}[0];
    const Index size = point < grid_.size() ? plan_trials(grid_[point]).record_size : 0;
    if (size == 0 || values == 0 || values % size != 0) refuse("it is damaged");
    chunks_[point].push_back({position_ - values * value_bytes, values / size});
  }
}

void Journal::cut_off(Index size) const {
  if (file_->size() > size && ftruncate(file_->descriptor(), size) != 0)
    fail_on_file("write", file_->name());
}

std::optional<std::string> Journal::read_chunk() {
  const Index room = file_->size() - position_ - 16;
  if (room < 0) return std::nullopt;
  const std::string head = file_->read_at(position_, 16);
  ByteReader reader(head);
  const Index checksum = reader.integer();
  const Index size = reader.integer();
  if (size <= 0 || size > room) return std::nullopt;
  std::string payload = file_->read_at(position_ + 16, size);
  if (crc32_of(payload) != checksum) return std::nullopt;
  position_ += 16 + size;
  return payload;
}

std::string Journal::chunk_of(std::size_t point, std::span<const double> records) const {
  ByteWriter payload;
  payload.elements(std::array{static_cast<Tag>(point)});
  payload.elements(records);
  return guarded(payload.bytes);
}

std::vector<double> Journal::read_records(std::size_t point, const Extent& extent) const {
  std::vector<double> records(extent.trials * plan_trials(grid_[point]).record_size);
  const std::size_t size = records.size() * sizeof(double);
  const std::string bytes = file_->read_at(extent.start, static_cast<Index>(size));
  if (bytes.size() != size) refuse("it has been cut short");
  std::memcpy(records.data(), bytes.data(), size);
  return records;
}

std::vector<double> Journal::replay(std::size_t point) {
  if (chunks_[point].empty()) return {};
  std::vector<double> records = read_records(point, chunks_[point].front());
  chunks_[point].pop_front();
  return records;
}

void Journal::append(std::size_t point, std::span<const double> records) {
  file_->write(chunk_of(point, records));
  const auto now = std::chrono::steady_clock::now();
  if (now - synced_ > std::chrono::seconds(10)) {
    file_->sync();
    synced_ = now;
  }
}

}  // namespace snipe
