#include "backends/cpu_engine.hpp"

#include "backends/groups.hpp"
#include "backends/state_layout.hpp"
#include "backends/threads.hpp"

namespace snipe {

namespace {

constexpr int most_lanes = 16;

Index groups_for(Index count, const EntryPoints& kernels) {
  return (count + kernels.lanes - 1) / kernels.lanes;
}

class CpuEngine final : public Engine {
 public:
  CpuEngine(const Task& task, const EntryPoints& kernels)
      : task_(task),
        layout_(task.options),
        kernels_(kernels),
        threads_(std::min(usable_threads(task.execution), groups_for(task.count, kernels))),
        groups_(task, kernels, groups_for(task.count, kernels), threads_, nullptr) {}

  Clock feed(const Clock& clock, const Samples* samples, bool /*on_device*/) override {
    const Index cells =
        task_.count * task_.options.features * (samples != nullptr ? samples->count : 1);
    Clock after{};
    share_out(groups_for(task_.count, kernels_), threads_worth(cells, threads()),
              [&](Index k, Index thread) {
                const Group group = groups_.group(k, thread, k * kernels_.lanes, task_.count);
                const Clock reached = kernels_.feed(task_.options, group, clock, samples);
                if (k == 0) after = reached;
              });
    return after;
  }

  void feed_ragged(std::span<Clock> clocks, std::span<const Samples> streams,
                   bool on_device) override {
    if (kernels_.lanes > 1) return Engine::feed_ragged(clocks, streams, on_device);
    Index rows = streams.empty() ? task_.count : 0;
    for (const Samples& stream : streams) rows += stream.count;
    share_out(task_.count, threads_worth(rows * task_.options.features, threads()),
              [&](Index t, Index thread) {
                clocks[t] = kernels_.feed(task_.options, groups_.group(t, thread, t, t + 1),
                                          clocks[t], streams.empty() ? nullptr : &streams[t]);
              });
  }

  [[nodiscard]] Index threads() const override {
    return threads_ > 1 ? std::min(threads_, wanted_threads(task_.execution)) : 1;
  }

  [[nodiscard]] Tally tally(Index tracker) const override { return groups_.tally(tracker); }

  [[nodiscard]] std::vector<double> state(Index tracker) const override {
    const Lane lane = groups_.state(tracker);
    std::vector<double> values(
        layout_.in_use(lane, task_.options.features).size(task_.options.features));
    for (Index i = 0; i < std::ssize(values); ++i) values[i] = lane[i];
    return values;
  }

  [[nodiscard]] SparseRows window(Index tracker, Index rows) const override {
    return groups_.window(tracker, rows);
  }

  void restore(Index tracker, const Tally& tally, std::span<const double> state,
               const SparseRows& window) override {
    groups_.restore(tracker, tally, state, window);
  }

 private:
  Task task_;
  StateLayout layout_;
  EntryPoints kernels_;
  Index threads_;
  Groups groups_;
};

/// Each thread uses one group's memory again and again.
class CpuRunner final : public Runner {
 public:
  CpuRunner(const Task& task, const Trials& trials, const EntryPoints& kernels)
      : options_(task.options),
        trials_(trials),
        kernels_(kernels),
        threads_(threads_worth(cells_of(task.count), std::min(usable_threads(task.execution),
                                                              groups_for(task.count, kernels)))),
        groups_(task, kernels, threads_, threads_, &trials.data) {}

  [[nodiscard]] Index width() const override { return threads_ * kernels_.lanes; }

  void run(Index first, Index count, double* records) override {
    share_out(groups_for(count, kernels_), threads_worth(cells_of(count), threads_),
              [&](Index k, Index thread) {
                const Index done = k * kernels_.lanes;
                Tally tallies[most_lanes] = {};  // where no other thread's cache line is
                Group group = groups_.group(thread, thread, first + done, first + count);
                group.tallies = tallies;
                groups_.clear(group);
                kernels_.run_trials(options_, trials_, group, records + done * trials_.record_size);
              });
  }

 private:
  /// Capped, so that it cannot overflow.
  [[nodiscard]] Index cells_of(Index count) const {
    constexpr Index most = 1 << 20;
    return std::min(count, most) * std::min(options_.features, most) *
           std::min(trials_.samples, most);
  }

  Options options_;
  Trials trials_;
  EntryPoints kernels_;
  Index threads_;
  Groups groups_;
};

}  // namespace

std::unique_ptr<Engine> make_cpu_engine(const Task& task, const EntryPoints& kernels) {
  return std::make_unique<CpuEngine>(task, kernels);
}

std::unique_ptr<Runner> make_cpu_runner(const Task& task, const Trials& trials,
                                        const EntryPoints& kernels) {
  return std::make_unique<CpuRunner>(task, trials, kernels);
}

}  // namespace snipe
