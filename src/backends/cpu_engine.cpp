#include "backends/cpu_engine.hpp"

#include <cstring>

#include "backends/dense_window.hpp"
#include "backends/threads.hpp"
#include "trials/trial.hpp"

namespace snipe {

namespace {

constexpr int largest_crew = 16;

/// The memory of `groups` groups, and for each thread the scratch of those that it runs together.
class Groups {
 public:
  Groups(const Task& task, const EntryPoints& kernels, Index groups, Index threads,
         Index more_scratch)
      : lanes_(kernels.lanes),
        together_(kernels.together),
        precision_(task.precision),
        sizes_(kernels.footprint(task.options)),
        state_bytes_(padded(sizes_.state * lanes_ * bytes_of(precision_))),
        window_bytes_(padded(sizes_.window * lanes_ * bytes_of(precision_))),
        group_bytes_(state_bytes_ + window_bytes_ +
                     padded(lanes_ == 1 ? 4 * (sizes_.window + task.options.window) : 0)),
        scratch_bytes_(padded((sizes_.scratch + more_scratch) * lanes_ * bytes_of(precision_))),
        memory_(checked_size(groups, threads * together_)),
        tallies_(static_cast<std::size_t>(groups * lanes_)) {
    for (Index k = 0; k < threads * together_; ++k) scratch_.emplace_back(scratch_bytes_);
  }

  /// Sets the groups of crew number `crew`, for the trackers from `first` up to at most `end`.
  /// Returns their number.
  int gather(Group* groups, Index crew, Index thread, Index first, Index end) {
    int k = 0;
    for (; k < together_ && first < end; ++k, first += lanes_) {
      const Index index = crew * together_ + k;
      groups[k] = {state(index),
                   state(index) + state_bytes_,
                   features(index),
                   scratch_[thread * together_ + k].data(),
                   &tallies_[index * lanes_],
                   first,
                   std::min(lanes_, end - first)};
    }
    return k;
  }

  void clear(const Group& group) const { std::memset(group.state, 0, state_bytes_); }
  [[nodiscard]] Index state_size() const { return sizes_.state; }
  [[nodiscard]] Tally& tally(Index tracker) { return tallies_[tracker]; }
  [[nodiscard]] const Tally& tally(Index tracker) const { return tallies_[tracker]; }
  [[nodiscard]] Lane state_of(Index tracker) const { return lane_at(tracker, 0); }
  [[nodiscard]] Lane window_of(Index tracker) const { return lane_at(tracker, state_bytes_); }
  [[nodiscard]] std::int32_t* features(Index index) const {
    return reinterpret_cast<std::int32_t*>(state(index) + state_bytes_ + window_bytes_);
  }

 private:
  static Index padded(Index bytes) { return (bytes + 63) / 64 * 64; }

  [[nodiscard]] Index checked_size(Index groups, Index scratches) const {
    const Index tallies = lanes_ * Index{sizeof(Tally)};
    require_memory(static_cast<double>(groups) * static_cast<double>(group_bytes_ + tallies) +
                   static_cast<double>(scratches) * static_cast<double>(scratch_bytes_));
    return groups * group_bytes_;
  }
  [[nodiscard]] std::byte* state(Index index) const {
    return memory_.data() + index * group_bytes_;
  }
  [[nodiscard]] Lane lane_at(Index tracker, Index offset) const {
    return {state(tracker / lanes_) + offset + tracker % lanes_ * bytes_of(precision_), precision_,
            lanes_};
  }

  Index lanes_;
  Index together_;
  Precision precision_;
  Footprint sizes_;
  Index state_bytes_;
  Index window_bytes_;
  Index group_bytes_;
  Index scratch_bytes_;
  HostMemory memory_;
  std::vector<HostMemory> scratch_;
  std::vector<Tally> tallies_;
};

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

  [[nodiscard]] Index threads() const override {
    return threads_ > 1 ? std::min(threads_, wanted_threads(task_.execution)) : 1;
  }

  [[nodiscard]] Tally tally(Index tracker) const override { return groups_.tally(tracker); }

  [[nodiscard]] std::vector<double> state(Index tracker) const override {
    const Lane lane = groups_.state_of(tracker);
    std::vector<double> values(groups_.state_size());
    for (Index i = 0; i < std::ssize(values); ++i) values[i] = lane[i];
    return values;
  }

  [[nodiscard]] SparseRows window(Index tracker, Index rows) const override {
    const Index n = task_.options.features;
    const Lane lane = groups_.window_of(tracker);
    if (kernels_.lanes > 1) return compress(lane, rows, n);
    SparseRows out;
    for (Index j = 0; j < rows; ++j) {
      const std::int32_t* const header = groups_.features(tracker) + j * (1 + n);
      out.add_row(
          *header, [&](Index k) { return header[1 + k]; },
          [&](Index k) { return lane[j * n + k]; });
    }
    return out;
  }

  void restore(Index tracker, const Tally& tally, std::span<const double> state,
               const SparseRows& window) override {
    const Index n = task_.options.features;
    groups_.tally(tracker) = tally;
    const Lane kept = groups_.state_of(tracker);
    for (Index i = 0; i < std::ssize(state); ++i) kept.set(i, state[i]);
    const Lane lane = groups_.window_of(tracker);
    if (kernels_.lanes > 1) return expand(lane, window, n);
    for (Index j = 0; j < window.size(); ++j) {
      std::int32_t* const header = groups_.features(tracker) + j * (1 + n);
      *header = static_cast<std::int32_t>(window.offsets[j + 1] - window.offsets[j]);
      for (Index k = 0; k < *header; ++k) {
        header[1 + k] = window.features[window.offsets[j] + k];
        lane.set(j * n + k, window.values[window.offsets[j] + k]);
      }
    }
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
