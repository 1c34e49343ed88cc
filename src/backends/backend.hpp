// What every back end provides.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "backends/split.hpp"
#include "cpu/entry_points.hpp"

namespace snipe {

/// The rows of a tracker's window, in the order of the ring.
struct SparseRows {
  std::vector<Index> offsets{0};
  std::vector<std::int32_t> features;
  std::vector<double> values;

  [[nodiscard]] Index size() const { return std::ssize(offsets) - 1; }

  /// Adds a row from `count` pairs (feature(k), value(k)), less those that are missing.
  template <class Feature, class Value>
  void add_row(Index count, Feature feature, Value value) {
    for (Index k = 0; k < count; ++k) {
      if (std::isnan(value(k))) continue;
      features.push_back(static_cast<std::int32_t>(feature(k)));
      values.push_back(value(k));
    }
    offsets.push_back(std::ssize(values));
  }

  /// The entries in a range of the features, which then count from its first.
  [[nodiscard]] SparseRows within(FeatureRange range) const {
    SparseRows out;
    for (Index j = 0; j < size(); ++j) {
      const auto end = features.begin() + offsets[j + 1];
      const auto first = std::lower_bound(features.begin() + offsets[j], end, range.first);
      out.add_row(
          std::lower_bound(first, end, range.end()) - first,
          [&](Index k) { return first[k] - range.first; },
          [&](Index k) { return values[first - features.begin() + k]; });
    }
    return out;
  }
};

/// The trackers of a batch. They travel between back ends as doubles, which hold floats exactly.
class Engine {
 public:
  virtual ~Engine() = default;

  /// Samples on a device are the engine's to check, for `count` trackers from number `first`.
  /// Throws std::invalid_argument.
  virtual void check_on_device(const Samples& /*samples*/, Index /*first*/, Index /*count*/) const {
    throw std::invalid_argument("samples in device memory need a CUDA back end");
  }
  /// Whether `feed` checks dense values as it reads them, which saves a pass over them. At a bad
  /// one it throws std::domain_error, and changes nothing.
  [[nodiscard]] virtual bool checks_values() const { return false; }
  /// Takes checked samples, or flushes if there are none. Returns the new clock.
  virtual Clock feed(const Clock& clock, const Samples* samples, bool on_device) = 0;
  /// The same for trackers that are out of step: each has a clock, and a stream whose
  /// `tracker_step` is 0. With no streams it flushes. On `simd` it needs `Task::is_ragged`.
  virtual void feed_ragged(std::span<Clock> /*clocks*/, std::span<const Samples> /*streams*/,
                           bool /*on_device*/) {
    throw std::logic_error("these trackers must take their samples in step");
  }
  /// The host threads of a large call. Other work on its samples takes as many, because OpenMP may
  /// end and start threads whenever the number changes.
  [[nodiscard]] virtual Index threads() const { return 1; }

  /// Returns once a device has done all that it was given.
  virtual void wait() const {}

  /// There is one clock for all trackers, or one for each. Changes no tracker.
  virtual void write_on_device(std::span<const Clock> /*clocks*/, const Results& /*results*/) {
    throw std::invalid_argument("results in device memory need a CUDA back end");
  }
  [[nodiscard]] virtual Tally tally(Index tracker) const = 0;
  [[nodiscard]] virtual std::vector<double> state(Index tracker) const = 0;
  [[nodiscard]] virtual SparseRows window(Index tracker, Index rows) const = 0;
  virtual void restore(Index tracker, const Tally& tally, std::span<const double> state,
                       const SparseRows& window) = 0;
};

/// The trials of one experiment.
class Runner {
 public:
  virtual ~Runner() = default;

  /// The number of trials that keeps the hardware busy.
  [[nodiscard]] virtual Index width() const = 0;
  virtual void run(Index first, Index count, double* records) = 0;
  /// Sorts the values, and returns their moments.
  virtual Moments summarise(std::span<double> values) {
    std::sort(values.begin(), values.end());
    Moments moments;
    for (const double x : values) moments.mean += x;
    moments.mean /= static_cast<double>(values.size());
    for (const double x : values) moments.squares += (x - moments.mean) * (x - moments.mean);
    return moments;
  }
};

/// The GPU threads that work on one tracker.
struct TeamShape {
  int blocks = 0;
  int threads = 0;  ///< In each block.
};

struct Task {
  Options options;
  Precision precision;
  Index count;  ///< Trackers or trials.
  Execution execution;
  bool is_ragged = false;  ///< Whether the trackers are out of step.
  /// If not null, `options.features` counts this process's alone, and may be 0.
  std::shared_ptr<const FeatureSplit> split = {};
  bool is_settled = false;    ///< Whether its back end has been chosen and checked.
  bool is_automatic = false;  ///< Whether the caller left that choice to us.
  TeamShape team = {};        ///< If given, it replaces the GPU's own choice.

  [[nodiscard]] const Collective& processes() const { return processes_of(split.get()); }
  [[nodiscard]] FeatureRange own_features() const {
    return split ? split->own : FeatureRange{0, options.features};
  }
  /// With the features of all processes.
  [[nodiscard]] Options whole_options() const {
    Options whole = options;
    if (split) whole.features = split->all_features;
    return whole;
  }
};

class Provider {
 public:
  virtual ~Provider() = default;

  /// What it runs on. Throws std::runtime_error with the reason if it cannot run.
  [[nodiscard]] virtual std::string describe(int device) const = 0;
  [[nodiscard]] virtual std::unique_ptr<Engine> engine(const Task& task) const = 0;
  [[nodiscard]] virtual std::unique_ptr<Runner> runner(const Task& task,
                                                       const Trials& trials) const = 0;
};

/// That of the best instruction set at hand.
DenseAlgebra best_dense_algebra();

const Provider& simd_provider();
const Provider& eigen_provider();

}  // namespace snipe
