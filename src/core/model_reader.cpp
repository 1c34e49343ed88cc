// Reads a model. Each process of a split tracker takes only its own features from the bytes.

#include <fcntl.h>

#include <cfloat>

#include "backends/host_memory.hpp"
#include "core/bytes.hpp"
#include "core/ensemble.hpp"
#include "core/files.hpp"
#include "core/model_format.hpp"
#include "core/options.hpp"
#include "core/settings.hpp"
#include "core/upgrade.hpp"
#include "methods/methods.hpp"

namespace snipe {

namespace {

constexpr Index most_count = Index{1} << 62U;

/// A state whose flags are all 0, and which so is the shortest.
struct AllZeros {
  double operator[](Index /*place*/) const { return 0; }
};

/// Checks the first bytes against the size of the whole, and returns the version.
Index check_head(std::string_view head, Index size) {
  using model_format::magic;
  expect(size > 0, "it is empty");
  expect(head.substr(0, magic.size()) == magic.substr(0, head.size()), "it is not a snipe model");
  expect(size >= model_format::head_bytes + model_format::checksum_bytes, "it is truncated");
  ByteReader reader(head.substr(magic.size()));
  const Index version = reader.integer();
  if (version > model_format::version) {
    throw std::runtime_error("it has format version " + std::to_string(version) +
                             ", from a newer snipe; this one reads up to version " +
                             std::to_string(model_format::version));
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
    expect(shapes_tracker(setting), "it has an option that models do not keep");
    setting.set(settings, reader.text());
  }
  settings.options = resolve(settings.options, most_split_features);
  return settings;
}

StateLayout read_fields(ByteReader& reader, const Options& options) {
  std::vector<StateLayout::Field> fields;
  for (Index count = reader.integer(); count > 0; --count)
    fields.push_back({std::string(reader.text()), reader.integer(), reader.integer() != 0});
  expect(fields == StateLayout(options).fields(), "its state has other fields than its method");
  return StateLayout(options);
}

Clock read_clock(ByteReader& reader) {
  return {reader.integer(), reader.integer(), reader.integer(), reader.integer()};
}

Clock checked_clock(const Clock& clock, const Options& options) {
  const bool ordered = 0 <= clock.retired && clock.retired <= clock.stepped &&
                       clock.stepped <= clock.samples && clock.samples < most_count &&
                       0 <= clock.steps && clock.steps <= clock.stepped &&
                       (clock.steps > 0 || clock.stepped == 0);
  expect(ordered && clock.samples < portable::Methods::next_step(options, clock) &&
             portable::Methods::next_step(options, clock) - clock.retired <= options.window,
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

void check_numbers(const std::vector<double>& values, Precision precision) {
  const double largest = precision == Precision::float32 ? static_cast<double>(FLT_MAX) : DBL_MAX;
  for (const double value : values) expect(std::abs(value) <= largest, "a number is not finite");
}

/// Some of a sketch's numbers are sizes and places.
void check_sketch(const Options& options, std::vector<double> state, Index features) {
  const Slice own{.features = features};
  portable::with_step_on(options, {}, {.state = state.data(), .slice = &own},
                         [&](const auto& step) {
                           if constexpr (requires { step.is_sound(); })
                             expect(step.is_sound(), "its sizes and places disagree");
                         });
}

/// Where the entries of a row reach a feature. All lie between 0 and `all_features`.
Index place_of(Index feature, Index all_features, StoredArray<std::int32_t> features, Index low,
               Index high) {
  if (feature == all_features) return high;
  while (feature > 0 && low < high) {
    const Index middle = low + (high - low) / 2;
    features[middle] < feature ? low = middle + 1 : high = middle;
  }
  return low;
}

SparseRows read_window(ByteReader& reader, const Task& task, Index rows) {
  const std::vector<Index> offsets = reader.array<Index>();
  const auto features = reader.stored_array<std::int32_t>();
  const auto values = reader.stored_array<double>();
  expect(std::ssize(offsets) == rows + 1 && offsets.front() == 0 &&
             offsets.back() == values.size() && features.size() == values.size() &&
             std::ranges::is_sorted(offsets),
         "its window has the wrong size");
  const FeatureRange own = task.own_features();
  SparseRows window;
  for (Index j = 0; j < rows; ++j) {
    const auto place = [&](Index feature) {
      return place_of(feature, task.whole_options().features, features, offsets[j], offsets[j + 1]);
    };
    for (Index k = place(own.first), end = place(own.end()), least = own.first; k < end; ++k) {
      expect(features[k] >= least && features[k] < own.end(), "its window has a wrong index");
      least = Index{features[k]} + 1;
      window.features.push_back(static_cast<std::int32_t>(features[k] - own.first));
      window.values.push_back(values[k]);
    }
    window.offsets.push_back(std::ssize(window.values));
  }
  check_numbers(window.values, task.precision);
  return window;
}

/// Checks the first bytes, so that a large file of another kind is not read.
void check_start(const File& file) {
  expect(file.size() >= 0, "it is not a regular file");
  check_head(file.read_at(0, model_format::head_bytes), file.size());
}

[[noreturn]] void refuse_file(const std::string& path, const std::exception& error) {
  throw std::runtime_error("cannot load " + path + ": " + error.what());
}

}  // namespace

class ModelReader {
 public:
  /// Reads up to the trackers.
  ModelReader(std::string_view bytes, bool verifies)
      : upgrade_{check_head(bytes.substr(0, model_format::head_bytes), std::ssize(bytes))},
        guarded_(bytes.substr(0, bytes.size() - model_format::checksum_bytes)),
        checksum_(ByteReader(bytes.substr(guarded_.size())).integer()),
        reader_(guarded_.substr(model_format::head_bytes)) {
    expect(!verifies || checksum_ == crc32_of(guarded_),
           "its checksum is wrong: the file is damaged or was altered");
    settings_ = read_settings(reader_);
    stored_ = upgrade_.names_its_fields() ? read_fields(reader_, settings_.options)
                                          : Upgrade::unnamed_fields(settings_.options);
    layout_ = StateLayout(settings_.options);
    expect(upgrade_.has_method(settings_.options), "its version lacks its method");
    for (Index count = reader_.integer(); count > 0; --count) names_.emplace_back(reader_.text());
    clock_ = read_clock(reader_);
    if (!is_ragged()) checked_clock(clock_, settings_.options);
    count_ = reader_.integer();
    const Index state_size = stored_.in_use(AllZeros{}, 0).size(settings_.options.features);
    expect(count_ >= 1 && count_ <= reader_.remaining() / 8 / state_size,
           "it is too short for its trackers");
    expect(count_ > 1 || !is_ragged(), "its counts of samples disagree");
  }

  [[nodiscard]] Index checksum() const { return checksum_; }
  [[nodiscard]] Task task(const Execution& execution) const {
    return {settings_.options, settings_.precision, count_, execution, is_ragged()};
  }

  Ensemble read_trackers(const Task& task, std::string* table) {
    Ensemble model(task);
    model.set_feature_names(std::move(names_));
    for (Index k = 0; k < count_; ++k) read_tracker(model, k);
    if (upgrade_.has_ending()) {
      model.repeats_ = reader_.integer();
      expect(0 <= model.repeats_ && model.repeats_ <= model.clock(0).samples,
             "its counts of samples disagree");
      const std::string_view section = reader_.text();
      if (table != nullptr) *table = upgrade_.table_section(section);
    }
    expect(reader_.remaining() == 0, "it has bytes after its last tracker");
    return model;
  }

 private:
  [[nodiscard]] bool is_ragged() const {
    return upgrade_.has_ending() && clock_.samples == model_format::out_of_step;
  }

  void read_tracker(Ensemble& model, Index k) {
    const Options& options = settings_.options;
    Tally tally{};
    std::vector<double> state;
    SparseRows window;
    model.processes().agree([&] {
      const Clock clock = is_ragged() ? checked_clock(read_clock(reader_), options) : clock_;
      model.clocks_[is_ragged() ? k : 0] = clock;
      tally = read_tally(reader_);
      const auto whole = reader_.stored_array<double>();
      const Index n = options.features;
      expect(whole.size() >= stored_.in_use(AllZeros{}, 0).size(n) &&
                 whole.size() == stored_.in_use(whole, n).size(n),
             "a tracker has the wrong size");
      const FeatureRange own = model.task_.own_features();
      state = upgrade_.changes_state(options)
                  ? layout_.cut(Upgrade::present_state(options, whole), {0, n}, own)
                  : layout_.cut(whole, {0, n}, own, &stored_);
      check_numbers(state, settings_.precision);
      if (options.method == Method::sketch && !upgrade_.changes_state(options)) {
        const FeatureRange checked = portable::shares_room(options) ? FeatureRange{0, n} : own;
        check_sketch(options,
                     layout_.cut(whole, {0, n}, {checked.first, std::max<Index>(checked.count, 1)}),
                     checked.count);
      }
      window = read_window(reader_, model.task_, std::min(clock.samples, options.window));
      if (options.history) read_history(model.histories_[k], own, clock);
    });
    model.engine_->restore(k, tally, state, window);
  }

  void read_history(History& history, FeatureRange own, const Clock& clock) {
    History::Saved saved{reader_.array<double>(), reader_.integer(), {}};
    const auto whole = reader_.stored_array<double>();
    expect(saved.width >= 0 && saved.width <= whole.size() &&
               whole.size() == saved.width * settings_.options.features,
           "its history has the wrong size");
    for (Index k = own.first * saved.width; k < own.end() * saved.width; ++k)
      saved.by_feature.push_back(whole[k]);
    history.restore(saved, clock.samples);
  }

  Upgrade upgrade_;
  std::string_view guarded_;
  Index checksum_;
  ByteReader reader_;
  Settings settings_;
  StateLayout stored_;
  StateLayout layout_;  ///< The present one.
  std::vector<std::string> names_;
  Clock clock_{};
  Index count_ = 0;
};

Ensemble Ensemble::from_bytes(std::string_view bytes, const Execution& execution,
                              std::string* table) {
  ModelReader reader(bytes, true);
  return reader.read_trackers(reader.task(execution), table);
}

Ensemble Ensemble::load(const std::string& path, const Execution& execution, std::string* table) {
  const File file(path, O_RDONLY);
  try {
    check_start(file);
    require_memory(2 * static_cast<double>(file.size()));
    return from_bytes(file.read_at(0, file.size()), execution, table);
  } catch (const std::exception& error) {
    refuse_file(path, error);
  }
}

Ensemble Ensemble::load_split(const std::string& path, Index features, const Team& team,
                              const Execution& execution) {
  std::optional<MappedFile> mapped;
  std::optional<ModelReader> reader;
  const auto open = [&] {
    const File file(path, O_RDONLY);
    try {
      check_start(file);
      reader.emplace(mapped.emplace(file).bytes(), team.rank == 0);
    } catch (const std::exception& error) {
      refuse_file(path, error);
    }
  };
  Collective(team).agree(
      open, [&] { return "a model with the checksum " + std::to_string(reader->checksum()); });
  Task task = reader->task(execution);
  const Index all_features = std::exchange(task.options.features, features);
  const Index shared_out = Collective(team).place(features).second;
  if (shared_out != all_features) {
    throw std::invalid_argument(path + " has " + std::to_string(all_features) +
                                " features, but those of the processes add up to " +
                                std::to_string(shared_out));
  }
  task = split_task(task, team);
  try {
    return reader->read_trackers(task, nullptr);
  } catch (const std::exception& error) {
    refuse_file(path, error);
  }
}

}  // namespace snipe
