#include "backends/simd/sliced_engine.hpp"

#include "backends/simd/slices.hpp"
#include "backends/state_layout.hpp"
#include "backends/threads.hpp"

namespace snipe {

namespace {

/// One tracker's memory, or one trial's.
Group group_in(Slices::Part& part, const Slice& slice, Index place, Index thread_group,
               Index number) {
  Group group = part.groups.group(place, thread_group, number, number + 1);
  group.slice = &slice;
  return group;
}

/// Slices wait for each other, so they are cut afresh whenever OpenMP gives another number of
/// threads. Calls cut(threads) as needed, until run() finds its team whole.
template <class Cut, class Run>
void on_threads_at_hand(Index wanted, Index cut_for, Cut cut, Run run) {
  for (Index threads = wanted;; threads /= 2) {
    if (threads > cut_for && !is_granted(threads)) continue;
    if (threads != cut_for) cut(cut_for = threads);
    if (run()) return;
  }
}

class SlicedEngine final : public Engine {
 public:
  SlicedEngine(const Task& task, const EntryPoints& kernels)
      : task_(task),
        kernels_(kernels),
        options_(task.whole_options()),
        layout_(options_),
        most_threads_(usable_threads(task.execution)),
        slices_(std::make_unique<Slices>(task, kernels, most_threads_, nullptr)) {}

  Clock feed(const Clock& clock, const Samples* samples, bool /*on_device*/) override {
    Clock after{};
    run([&](Slices::Part& part, const Slice& slice, Index t, Index thread_group) {
      const Group group = group_in(part, slice, t, thread_group, t);
      const Clock reached = kernels_.feed(options_, group, clock, samples);
      if (t == 0 && part.range.first == 0) after = reached;
    });
    if (task_.split) {
      const Index here = tally_here(0).observed;
      auto everywhere = static_cast<double>(here);
      task_.processes().add_exactly({&everywhere, 1});
      observed_elsewhere_ = static_cast<Index>(everywhere) - here;
    }
    return after;
  }

  void feed_ragged(std::span<Clock> clocks, std::span<const Samples> streams,
                   bool /*on_device*/) override {
    before_.assign(clocks.begin(), clocks.end());  // since one slice may end before another starts
    run([&](Slices::Part& part, const Slice& slice, Index t, Index thread_group) {
      const Group group = group_in(part, slice, t, thread_group, t);
      const Clock reached =
          kernels_.feed(options_, group, before_[t], streams.empty() ? nullptr : &streams[t]);
      if (part.range.first == 0) clocks[t] = reached;
    });
  }

  [[nodiscard]] Index threads() const override {
    return std::min(slices_->threads(), wanted_threads(task_.execution));
  }

  [[nodiscard]] Tally tally(Index tracker) const override {
    Tally tally = tally_here(tracker);
    tally.observed += observed_elsewhere_;
    return tally;
  }

  [[nodiscard]] std::vector<double> state(Index tracker) const override {
    const Slices::Part& first = slices_->parts()[0];
    const StateLayout used = layout_.in_use(first.groups.state(tracker), first.range.count);
    std::vector<double> values(used.size(own().count));
    for (const Slices::Part& part : slices_->parts()) {
      const Lane lane = part.groups.state(tracker);
      used.each_common(own(), part.range,
                       [&](Index to, Index from, bool) { values[to] = lane[from]; });
    }
    return values;
  }

  [[nodiscard]] SparseRows window(Index tracker, Index rows) const override {
    std::vector<SparseRows> pieces;
    for (const Slices::Part& part : slices_->parts())
      pieces.push_back(part.groups.window(tracker, rows));
    SparseRows out;
    for (Index j = 0; j < rows; ++j) {
      for (std::size_t k = 0; k < pieces.size(); ++k) {
        const Index first = slices_->parts()[k].range.first;
        for (Index e = pieces[k].offsets[j]; e < pieces[k].offsets[j + 1]; ++e) {
          out.features.push_back(static_cast<std::int32_t>(first + pieces[k].features[e]));
          out.values.push_back(pieces[k].values[e]);
        }
      }
      out.offsets.push_back(std::ssize(out.values));
    }
    return out;
  }

  void restore(Index tracker, const Tally& tally, std::span<const double> state,
               const SparseRows& window) override {
    Tally here = tally;
    observed_elsewhere_ = task_.processes().rank() > 0 ? std::exchange(here.observed, 0) : 0;
    distribute(*slices_, tracker, here, state, window);
  }

 private:
  [[nodiscard]] FeatureRange own() const { return {0, task_.options.features}; }

  /// Each slice counts its own entries.
  [[nodiscard]] Tally tally_here(Index tracker) const {
    Tally tally = slices_->parts()[0].groups.tally(tracker);
    tally.observed = 0;
    for (const Slices::Part& part : slices_->parts())
      tally.observed += part.groups.tally(tracker).observed;
    return tally;
  }

  void distribute(Slices& slices, Index tracker, Tally tally, std::span<const double> state,
                  const SparseRows& window) const {
    for (Slices::Part& part : slices.parts()) {
      part.groups.restore(tracker, tally, layout_.cut(state, own(), part.range),
                          window.within(part.range));
      tally.observed = 0;
    }
  }

  void run(FunctionRef<Slices::Part&, const Slice&, Index, Index> work) {
    on_threads_at_hand(
        std::min(most_threads_, wanted_threads(task_.execution)), slices_->offered_threads(),
        [&](Index threads) { cut_again(threads); },
        [&] { return slices_->run(task_.count, work); });
  }

  void cut_again(Index threads) {
    auto slices = std::make_unique<Slices>(task_, kernels_, threads, nullptr);
    for (Index t = 0; t < task_.count; ++t)
      distribute(*slices, t, tally_here(t), state(t), window(t, task_.options.window));
    slices_ = std::move(slices);
  }

  Task task_;
  EntryPoints kernels_;
  Options options_;  ///< Of the whole tracker.
  StateLayout layout_;
  Index most_threads_;
  std::unique_ptr<Slices> slices_;
  Index observed_elsewhere_ = 0;  ///< By the other processes of a split tracker.
  std::vector<Clock> before_;
};

class SlicedRunner final : public Runner {
 public:
  SlicedRunner(const Task& task, const Trials& trials, const EntryPoints& kernels)
      : task_(task), trials_(trials), kernels_(kernels) {
    cut(usable_threads(task.execution));
  }

  [[nodiscard]] Index width() const override {
    return slices_->threads() / std::ssize(slices_->parts());
  }

  void run(Index first, Index count, double* records) override {
    const auto work = [&](Slices::Part& part, const Slice& slice, Index k, Index thread_group) {
      Tally tally{};
      Group group = group_in(part, slice, thread_group, thread_group, first + k);
      group.tallies = &tally;
      part.groups.clear(group);
      const Index number = &part - slices_->parts().data();
      double* const record = number == 0 ? records + k * trials_.record_size
                                         : &unused_records_[number * trials_.record_size];
      kernels_.run_trials(task_.options, trials_, group, record);
    };
    on_threads_at_hand(
        usable_threads(task_.execution), slices_->offered_threads(),
        [&](Index threads) { cut(threads); }, [&] { return slices_->run(count, work); });
  }

 private:
  void cut(Index threads) {
    slices_.reset();
    slices_ = std::make_unique<Slices>(task_, kernels_, threads, &trials_.data);
    unused_records_.resize(threads * trials_.record_size);
  }

  Task task_;
  Trials trials_;
  EntryPoints kernels_;
  std::unique_ptr<Slices> slices_;
  std::vector<double> unused_records_;  ///< Every slice keeps the same record.
};

}  // namespace

std::unique_ptr<Engine> make_sliced_engine(const Task& task, const EntryPoints& kernels) {
  return std::make_unique<SlicedEngine>(task, kernels);
}

std::unique_ptr<Runner> make_sliced_runner(const Task& task, const Trials& trials,
                                           const EntryPoints& kernels) {
  return std::make_unique<SlicedRunner>(task, trials, kernels);
}

}  // namespace snipe
