#include "backends/simd/layout_choice.hpp"

#include "backends/host_memory.hpp"
#include "backends/simd/instruction_sets.hpp"
#include "backends/threads.hpp"
#include "methods/methods.hpp"
#include "trials/sampler.hpp"

namespace snipe {

namespace {

/// The mean entries of a few samples, spread over the trackers and the call.
double mean_entries(const Samples& samples, const Task& task) {
  constexpr Index looks = 32;
  const Lane values{const_cast<void*>(samples.values), samples.precision, 1};
  Index entries = 0;
  for (Index k = 0; k < looks; ++k) {
    const Index row = k * task.count / looks * samples.tracker_step +
                      k * samples.count / looks * samples.sample_step;
    if (samples.offsets != nullptr) entries += samples.offsets[row + 1] - samples.offsets[row];
    for (Index i = 0; samples.offsets == nullptr && i < task.options.features; ++i)
      entries += std::isnan(values[row + i * samples.feature_step]) ? 0 : 1;
  }
  return static_cast<double>(entries) / looks;
}

class LateChoice final : public Engine {
 public:
  LateChoice(const Task& task, std::unique_ptr<Engine> alone, std::unique_ptr<Engine> packs)
      : task_(task), chosen_(std::move(alone)), packs_(std::move(packs)) {}

  Clock feed(const Clock& clock, const Samples* samples, bool on_device) override {
    if (packs_ && samples != nullptr) choose(mean_entries(*samples, task_));
    return chosen_->feed(clock, samples, on_device);
  }

  void restore(Index tracker, const Tally& tally, std::span<const double> state,
               const SparseRows& window) override {
    if (packs_ && window.size() > 0)
      choose(static_cast<double>(window.values.size()) / static_cast<double>(window.size()));
    if (packs_) packs_->restore(tracker, tally, state, window);
    chosen_->restore(tracker, tally, state, window);
  }

  [[nodiscard]] Index threads() const override { return chosen_->threads(); }
  [[nodiscard]] Tally tally(Index tracker) const override { return chosen_->tally(tracker); }
  [[nodiscard]] std::vector<double> state(Index tracker) const override {
    return chosen_->state(tracker);
  }
  [[nodiscard]] SparseRows window(Index tracker, Index rows) const override {
    return chosen_->window(tracker, rows);
  }

 private:
  void choose(double entries) {
    if (packs_pay(task_, entries / static_cast<double>(task_.options.features)))
      chosen_.swap(packs_);
    packs_.reset();
  }

  Task task_;
  std::unique_ptr<Engine> chosen_;
  std::unique_ptr<Engine> packs_;  ///< Null once the choice is made.
};

}  // namespace

/// Times are those of a sample, in units of what a lone tracker spends on an entry, as fitted to
/// sweeps with AVX2 and AVX-512. A pack works on each feature that any lane has seen, and takes in
/// its lanes' samples one by one.
bool packs_pay(const Task& task, double observed, bool draws_noise) {
  constexpr double largest_packed_tracker = 1e6;  // values
  using portable::Methods;
  const Options& options = task.options;
  if (task.count == 1 || !Methods::facts(options).runs_in_packs) return false;
  const EntryPoints packed = instruction_set().entry_points(task.precision, Layout::packed);
  const Footprint sizes = packed.footprint(options, nullptr);
  if (static_cast<double>(sizes.state + sizes.scratch) > largest_packed_tracker) return false;

  const auto n = static_cast<double>(options.features);
  const auto r = static_cast<double>(options.rank);
  const auto count = static_cast<double>(task.count);
  const auto sample = static_cast<double>(Methods::needs(options, options.features).sample_cost);
  const double listed = 1 - std::pow(1 - observed, std::min<double>(packed.lanes, count));
  // Where many are seen, each tracker's intake looks at every feature.
  const bool skips = portable::draws_gaps({.observed = observed});
  const double scan = skips ? 0 : 0.2;
  const double intake = packed.lanes * (0.02 + (skips ? observed : scan));
  const double noise = draws_noise ? std::min(2 * listed, 0.5) : 0;  // for four features at a time
  const double pack = sample + n * (listed * (0.5 + r / 4) + intake + noise);
  const double alone = sample + n * (observed + scan);
  // Each thread takes whole packs, or whole trackers.
  const auto threads = static_cast<double>(usable_threads(task.execution));
  return pack * std::ceil(std::ceil(count / packed.lanes) / threads) <
         alone * std::ceil(count / threads);
}

std::unique_ptr<Engine> choose_at_first_samples(const Task& task, std::unique_ptr<Engine> alone,
                                                std::unique_ptr<Engine> packs) {
  return std::make_unique<LateChoice>(task, std::move(alone), std::move(packs));
}

}  // namespace snipe
