#include "backends/simd/replicated_engine.hpp"

#include "backends/cpu_engine.hpp"
#include "backends/dense_rows.hpp"
#include "backends/state_layout.hpp"

namespace snipe {

namespace {

/// It gathers by an all-reduce of parts that are padded with -0, which changes no number.
class ReplicatedEngine final : public Engine {
 public:
  ReplicatedEngine(const Task& task, const EntryPoints& kernels)
      : split_(task.split),
        all_{0, split_->all_features},
        layout_(task.whole_options()),
        whole_(
            make_cpu_engine({task.whole_options(), task.precision, 1, task.execution}, kernels)) {}

  Clock feed(const Clock& clock, const Samples* samples, bool /*on_device*/) override {
    if (samples == nullptr) return whole_->feed(clock, nullptr, false);
    constexpr Index most_rows = 512;
    Clock after = clock;
    for (Index first = 0; first < samples->count; first += most_rows) {
      const Index count = std::min(most_rows, samples->count - first);
      gather(count, [&](Index j, double* row) {
        read_row(*samples, first + j, {row, row + split_->own.count});
      });
      const Samples rows{rows_.data(), Precision::float64, count, 0, all_.count, 1, nullptr,
                         nullptr};
      after = whole_->feed(after, &rows, false);
    }
    return after;
  }

  [[nodiscard]] Tally tally(Index tracker) const override { return whole_->tally(tracker); }

  [[nodiscard]] std::vector<double> state(Index tracker) const override {
    return layout_.cut(whole_->state(tracker), all_, split_->own);
  }

  [[nodiscard]] SparseRows window(Index tracker, Index rows) const override {
    return whole_->window(tracker, rows).within(split_->own);
  }

  void restore(Index tracker, const Tally& tally, std::span<const double> state,
               const SparseRows& window) override {
    const StateLayout used = layout_.in_use(state, split_->own.count);
    std::vector<double> whole(used.size(all_.count), -0.0);
    used.each_common(all_, split_->own, [&](Index to, Index from, bool by_feature) {
      if (by_feature || split_->processes.rank() == 0) whole[to] = state[from];
    });
    split_->processes.add_exactly(whole);
    gather(window.size(), [&](Index j, double* row) {
      for (Index k = window.offsets[j]; k < window.offsets[j + 1]; ++k)
        row[window.features[k]] = window.values[k];
    });
    whole_->restore(tracker, tally, whole,
                    compress({rows_.data(), Precision::float64, 1}, window.size(), all_.count));
  }

 private:
  /// read(j, row) sets the entries of this process's part of row j.
  template <class Read>
  void gather(Index count, Read read) {
    rows_.assign(count * all_.count, -0.0);
    for (Index j = 0; j < count; ++j) {
      double* const row = rows_.data() + j * all_.count + split_->own.first;
      std::fill_n(row, split_->own.count, std::nan(""));
      read(j, row);
    }
    split_->processes.add_exactly(rows_);
  }

  std::shared_ptr<const FeatureSplit> split_;
  FeatureRange all_;
  StateLayout layout_;
  std::unique_ptr<Engine> whole_;
  std::vector<double> rows_;
};

}  // namespace

std::unique_ptr<Engine> make_replicated_engine(const Task& task, const EntryPoints& kernels) {
  return std::make_unique<ReplicatedEngine>(task, kernels);
}

}  // namespace snipe
