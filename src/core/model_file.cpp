// The model file. docs/model-format.md specifies it.

#include <fcntl.h>

#include "backends/host_memory.hpp"
#include "core/bytes.hpp"
#include "core/ensemble.hpp"
#include "core/files.hpp"
#include "core/options.hpp"
#include "core/settings.hpp"
#include "methods/methods.hpp"

namespace snipe {

namespace {

constexpr std::string_view magic = "SNIPEMDL";
constexpr Index format_version = 2;
constexpr Index head_bytes = 24;
constexpr Index checksum_bytes = 8;
constexpr Index most_count = Index{1} << 62U;

bool is_saved(const Setting& setting) {
  return setting.topic == Topic::method || setting.name == "precision";
}

/// Checks the first bytes against the size of the whole, and returns the version.
Index check_head(std::string_view head, Index size) {
  expect(size > 0, "it is empty");
  expect(head.substr(0, magic.size()) == magic.substr(0, head.size()), "it is not a snipe model");
  expect(size >= head_bytes + checksum_bytes, "it is truncated");
  ByteReader reader(head.substr(magic.size()));
  const Index version = reader.integer();
  if (version > format_version) {
    throw std::runtime_error("it has format version " + std::to_string(version) +
                             ", from a newer snipe; this one reads up to version " +
                             std::to_string(format_version));
  }
  expect(version >= 1, "its version is damaged");
  const Index promised = reader.integer();
  expect(size >= promised, "it is truncated");
  expect(size == promised, "it has bytes after its end");
  return version;
}

Settings read_settings(ByteReader& reader) {
  Settings settings;
  for (Index count = reader.integer(); count > 0; --count) {
    const Setting& setting = find_setting(reader.text());
    expect(is_saved(setting), "it has an option that models do not keep");
    setting.set(settings, reader.text());
  }
  settings.options = resolve(settings.options);
  return settings;
}

Clock read_clock(ByteReader& reader, const Options& options) {
  const Clock clock{reader.integer(), reader.integer(), reader.integer(), reader.integer()};
  const bool ordered = 0 <= clock.retired && clock.retired <= clock.stepped &&
                       clock.stepped <= clock.samples && clock.samples < most_count &&
                       0 <= clock.steps && clock.steps <= clock.stepped &&
                       (clock.steps > 0 || clock.stepped == 0);
  expect(ordered && clock.samples < portable::next_step(options, clock) &&
             portable::next_step(options, clock) - clock.retired <= options.window,
         "its counts of samples disagree");
  return clock;
}

Tally read_tally(ByteReader& reader) {
  const auto count = [&](Index end) {
    const Index value = reader.integer();
    expect(value >= 0 && value < end, "a count is out of range");
    return value;
  };
  return {
      count(most_count), {0, count(most_count), count(most_count), count(most_count)}, count(4)};
}

std::vector<double> read_numbers(ByteReader& reader, Precision precision) {
  std::vector<double> values = reader.array<double>();
  const double largest = precision == Precision::float32 ? static_cast<double>(FLT_MAX) : DBL_MAX;
  for (const double value : values) expect(std::abs(value) <= largest, "a number is not finite");
  return values;
}

SparseRows read_window(ByteReader& reader, const Settings& settings, Index rows) {
  SparseRows window{reader.array<Index>(), reader.array<std::int32_t>(),
                    read_numbers(reader, settings.precision)};
  expect(window.size() == rows && window.offsets.front() == 0 &&
             window.offsets.back() == std::ssize(window.values) &&
             window.features.size() == window.values.size() &&
             std::is_sorted(window.offsets.begin(), window.offsets.end()),
         "its window has the wrong size");
  for (Index j = 0; j < rows; ++j) {
    for (Index k = window.offsets[j], least = 0; k < window.offsets[j + 1]; ++k) {
      expect(window.features[k] >= least && window.features[k] < settings.options.features,
             "its window has a wrong index");
      least = window.features[k] + 1;
    }
  }
  return window;
}

}  // namespace

std::string Ensemble::to_bytes(std::string_view table) const {
  ByteWriter writer{std::string(magic)};
  writer.integer(format_version);
  writer.integer(0);  // the size, once it is known
  const Settings settings{task_.options, {}, 0, {}, task_.precision};
  writer.integer(std::count_if(all_settings().begin(), all_settings().end(), is_saved));
  for (const Setting& setting : all_settings()) {
    if (!is_saved(setting)) continue;
    writer.array(setting.name);
    writer.array(setting.text(settings));
  }
  writer.integer(std::ssize(feature_names_));
  for (const std::string& name : feature_names_) writer.array(name);
  for (const Index value :
       {clock_.samples, clock_.stepped, clock_.steps, clock_.retired, task_.count}) {
    writer.integer(value);
  }
  for (Index k = 0; k < task_.count; ++k) {
    const Tally t = engine_->tally(k);
    for (const Index value : {t.observed, t.blocks[1], t.blocks[2], t.blocks[3], t.status}) {
      writer.integer(value);
    }
    writer.array(engine_->state(k));
    const SparseRows rows = window(k);
    writer.array(rows.offsets);
    writer.array(rows.features);
    writer.array(rows.values);
  }
  writer.integer(repeats_);
  writer.array(table);
  const Index size = std::ssize(writer.bytes) + checksum_bytes;
  std::memcpy(writer.bytes.data() + head_bytes - sizeof size, &size, sizeof size);
  writer.integer(crc32_of(writer.bytes));
  return std::move(writer.bytes);
}

Ensemble Ensemble::from_bytes(std::string_view bytes, const Execution& execution,
                              std::string* table) {
  const Index version = check_head(bytes.substr(0, head_bytes), std::ssize(bytes));
  const std::string_view guarded = bytes.substr(0, bytes.size() - checksum_bytes);
  expect(ByteReader(bytes.substr(guarded.size())).integer() == crc32_of(guarded),
         "its checksum is wrong: the file is damaged or was altered");

  ByteReader reader(guarded.substr(head_bytes));
  const Settings settings = read_settings(reader);
  const Options& options = settings.options;
  std::vector<std::string> names;
  for (Index count = reader.integer(); count > 0; --count) names.emplace_back(reader.text());
  const Clock clock = read_clock(reader, options);
  const Index count = reader.integer();
  const Index state_size = portable::footprint<portable::Block<double, true>>(options).state;
  expect(count >= 1 && count <= reader.remaining() / 8 / state_size,
         "it is too short for its trackers");

  Ensemble ensemble(Task{options, settings.precision, count, execution});
  ensemble.clock_ = clock;
  ensemble.set_feature_names(std::move(names));
  for (Index k = 0; k < count; ++k) {
    const Tally tally = read_tally(reader);
    const std::vector<double> state = read_numbers(reader, settings.precision);
    expect(std::ssize(state) == state_size, "a tracker has the wrong size");
    ensemble.engine_->restore(
        k, tally, state, read_window(reader, settings, std::min(clock.samples, options.window)));
  }
  if (version >= 2) {
    ensemble.repeats_ = reader.integer();
    expect(0 <= ensemble.repeats_ && ensemble.repeats_ <= clock.samples,
           "its counts of samples disagree");
    const std::string_view section = reader.text();
    if (table != nullptr) *table = section;
  }
  expect(reader.remaining() == 0, "it has bytes after its last tracker");
  return ensemble;
}

void Ensemble::save(const std::string& path, std::string_view table) const {
  AtomicFile file(path);
  file.write(to_bytes(table));
  file.commit();
}

Ensemble Ensemble::load(const std::string& path, const Execution& execution, std::string* table) {
  const File file(path, O_RDONLY);
  try {
    expect(file.size() >= 0, "it is not a regular file");
    check_head(file.read_at(0, head_bytes), file.size());
    require_memory(2 * static_cast<double>(file.size()));
    return from_bytes(file.read_at(0, file.size()), execution, table);
  } catch (const std::exception& error) {
    throw std::runtime_error("cannot load " + path + ": " + error.what());
  }
}

}  // namespace snipe
