#include "backends/cpu_engine.hpp"

#include "backends/groups.hpp"
#include "backends/threads.hpp"
#include "trials/trial.hpp"

namespace snipe {

namespace {

constexpr int largest_crew = 16;

Index groups_for(Index count, const EntryPoints& kernels) {
  return (count + kernels.lanes - 1) / kernels.lanes;
}

/// The trackers of one call of the kernels.
Index crew_size(const EntryPoints& kernels) { return Index{kernels.lanes} * kernels.together; }

Index crews_for(Index count, const EntryPoints& kernels) {
  return (count + crew_size(kernels) - 1) / crew_size(kernels);
}

class CpuEngine final : public Engine {
 public:
  CpuEngine(const Task& task, const EntryPoints& kernels)
      : task_(task),
        kernels_(kernels),
        threads_(std::min(usable_threads(task.execution), crews_for(task.count, kernels))),
        groups_(task, kernels, groups_for(task.count, kernels), threads_, 0) {}

  Clock feed(const Clock& clock, const Samples* samples, bool /*on_device*/) override {
    const Index cells =
        task_.count * task_.options.features * (samples != nullptr ? samples->count : 1);
    Clock after{};
    share_out(crews_for(task_.count, kernels_), threads_worth(cells, threads()),
              [&](Index crew, Index thread) {
                Group groups[largest_crew];
                const int count =
                    groups_.gather(groups, crew, thread, crew * crew_size(kernels_), task_.count);
                const Clock reached = kernels_.feed(task_.options, groups, count, clock, samples);
                if (crew == 0) after = reached;
              });
    return after;
  }

  void feed_apart(std::span<Clock> clocks, std::span<const Samples> streams,
                  bool on_device) override {
    if (crew_size(kernels_) > 1) return Engine::feed_apart(clocks, streams, on_device);
    Index rows = streams.empty() ? task_.count : 0;
    for (const Samples& stream : streams) rows += stream.count;
    share_out(task_.count, threads_worth(rows * task_.options.features, threads()),
              [&](Index t, Index thread) {
                Group group{};
                groups_.gather(&group, t, thread, t, t + 1);
                clocks[t] = kernels_.feed(task_.options, &group, 1, clocks[t],
                                          streams.empty() ? nullptr : &streams[t]);
              });
  }

  [[nodiscard]] Index threads() const override {
    return threads_ > 1 ? std::min(threads_, wanted_threads(task_.execution)) : 1;
  }

  [[nodiscard]] Tally tally(Index tracker) const override { return groups_.tally(tracker); }

  [[nodiscard]] std::vector<double> state(Index tracker) const override {
    const Lane lane = groups_.state(tracker);
    std::vector<double> values(groups_.state_size());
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
                                                              crews_for(task.count, kernels)))),
        groups_(task, kernels, threads_ * kernels.together, threads_,
                portable::trial_scratch(options_, trials.data)) {}

  [[nodiscard]] Index width() const override { return threads_ * crew_size(kernels_); }

  void run(Index first, Index count, double* records) override {
    share_out(crews_for(count, kernels_), threads_worth(cells_of(count), threads_),
              [&](Index crew, Index thread) {
                const Index done = crew * crew_size(kernels_);
                Tally tallies[largest_crew] =
                    {};  // on this thread's stack, where no other's cache line is
                Group groups[largest_crew];
                const int together =
                    groups_.gather(groups, thread, thread, first + done, first + count);
                for (int k = 0; k < together; ++k) {
                  groups[k].tallies = tallies + k;
                  groups_.clear(groups[k]);
                }
                kernels_.run_trials(options_, trials_, groups, together,
                                    records + done * trials_.record_size);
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
