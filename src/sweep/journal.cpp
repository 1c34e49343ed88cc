#include "sweep/journal.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>

#include "core/bytes.hpp"
#include "sweep/experiment.hpp"

namespace snipe {

namespace {

constexpr std::string_view magic = "SNIPESWP";
constexpr Index format_version = 1;

/// One "name=value" to a line. Defaults are left out, so that a new option outdates no file.
std::string describe(const std::vector<Experiment>& grid, Backend backend) {
  std::string text = "backend=" + name_of(backend) + "\n";
  for (const Experiment& experiment : grid) {
    text += "trials=" + std::to_string(experiment.trials) + "\n";
    for (const Setting& setting : all_settings()) {
      const std::string value = setting.text(settings_of(experiment));
      if (value != setting.text({})) text += std::string(setting.name) + "=" + value + "\n";
    }
    for (const double tolerance : experiment.reach) text += "reach=" + to_text(tolerance) + "\n";
    text += "curve_points=" + std::to_string(experiment.curve_points) + "\n";
  }
  return text;
}

std::string line_around(const std::string& text, std::size_t position) {
  if (position >= text.size()) return "nothing more";
  const std::size_t start = position == 0 ? 0 : text.rfind('\n', position - 1) + 1;
  return text.substr(start, text.find('\n', start) - start);
}

}  // namespace

Journal::Journal(const std::string& path, const std::vector<Experiment>& grid, Backend backend)
    : file_(path, O_RDWR | O_CREAT | O_APPEND) {
  const auto refuse = [&](const std::string& why) {
    throw std::runtime_error("cannot resume from " + path + ": " + why);
  };
  if (flock(file_.descriptor(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    refuse("another sweep is using it");
  }
  ByteWriter head{std::string(magic)};
  head.integer(format_version);
  const std::string found = file_.read_at(0, std::ssize(head.bytes));
  if (!head.bytes.starts_with(found)) {
    refuse(found.starts_with(magic) ? "it is from a newer snipe"
                                    : "it is not a sweep's checkpoint");
  }
  position_ = std::ssize(head.bytes);
  const std::string wanted = describe(grid, backend);
  const std::optional<std::string> kept = read_chunk();
  if (!kept) {
    if (ftruncate(file_.descriptor(), 0) != 0) fail_on_file("write", path);
    file_.write(head.bytes);
    write_chunk(wanted);
    replaying_ = false;
  } else if (*kept != wanted) {
    const auto differs = std::mismatch(kept->begin(), kept->end(), wanted.begin(), wanted.end());
    const auto position = static_cast<std::size_t>(differs.first - kept->begin());
    refuse("it has other settings (" + line_around(*kept, position) + " where this sweep has " +
           line_around(wanted, position) + ")");
  }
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

std::vector<double> Journal::replay() {
  if (!replaying_) return {};
  const std::optional<std::string> payload = read_chunk();
  if (!payload || payload->size() < sizeof(double)) {
    replaying_ = false;
    if (ftruncate(file_.descriptor(), position_) != 0) fail_on_file("write", file_.name());
    return {};
  }
  std::vector<double> records(payload->size() / sizeof(double));
  std::memcpy(records.data(), payload->data(), records.size() * sizeof(double));
  return records;
}

void Journal::append(std::span<const double> records) {
  write_chunk({reinterpret_cast<const char*>(records.data()), records.size_bytes()});
}

}  // namespace snipe
