// Chooses the layout, which changes the speed and no bit of the result.

#include "backends/cpu_engine.hpp"
#include "backends/simd/instruction_sets.hpp"
#include "backends/simd/late_choice.hpp"
#include "backends/simd/replicated_engine.hpp"
#include "backends/simd/sliced_engine.hpp"
#include "backends/simd/slices.hpp"
#include "backends/threads.hpp"
#include "methods/methods.hpp"

namespace snipe {

namespace {

using portable::Methods;

EntryPoints kernels_of(const Task& task, Layout layout) {
  return instruction_set().entry_points(task.precision, layout);
}

/// Whether packs are faster where that share of the entries is seen. Times are those of a sample,
/// in units of what a lone tracker spends on an entry, as fitted to sweeps with AVX2 and AVX-512. A
/// pack spends about twice that on each feature that any lane has seen, and a little on the others.
bool packs_pay(const Task& task, double observed) {
  constexpr double largest_packed_tracker = 1e6;  // values
  constexpr double cache = 1e6;                   // bytes
  const Options& options = task.options;
  if (task.count == 1 || !Methods::facts(options).runs_in_packs) return false;
  const EntryPoints packed = kernels_of(task, Layout::packed);
  const Footprint sizes = packed.footprint(options, nullptr);
  if (static_cast<double>(sizes.state + sizes.scratch) > largest_packed_tracker) return false;

  const auto n = static_cast<double>(options.features);
  const auto r = static_cast<double>(options.rank);
  const auto count = static_cast<double>(task.count);
  const auto sample = static_cast<double>(Methods::needs(options, options.features).sample_cost);
  const double listed = 1 - std::pow(1 - observed, std::min<double>(packed.lanes, count));
  const auto bytes = static_cast<double>(sizes.state * packed.lanes * bytes_of(task.precision));
  const double pack =
      0.75 * sample + n * (0.05 + listed * (1.8 + 0.05 * r)) * (bytes > cache ? 1.2 : 1);
  const double alone = sample + n * observed;
  // Each thread takes whole packs, or whole trackers.
  const auto threads = static_cast<double>(usable_threads(task.execution));
  return pack * std::ceil(std::ceil(count / packed.lanes) / threads) <
         alone * std::ceil(count / threads);
}

class SimdProvider final : public Provider {
 public:
  [[nodiscard]] std::string describe(int /*device*/) const override {
    return instruction_set().name;
  }

  [[nodiscard]] std::unique_ptr<Engine> engine(const Task& task) const override {
    const EntryPoints alone = kernels_of(task, Layout::alone);
    if (task.split && !Methods::needs(task.whole_options(), 1).can_be_cut)
      return make_replicated_engine(task, alone);
    if (task.split || is_wide(task.options)) return make_sliced_engine(task, alone);
    if (task.is_ragged) return make_cpu_engine(task, alone);
    // Often the choice is the same for any share that is seen.
    int paying = 0;
    constexpr int shares = 21;
    for (int k = 0; k < shares; ++k) paying += packs_pay(task, std::ldexp(1.0, -k)) ? 1 : 0;
    if (paying == 0) return make_cpu_engine(task, alone);
    auto packs = make_cpu_engine(task, kernels_of(task, Layout::packed));
    if (paying == shares) return packs;
    return choose_at_first_samples(task, make_cpu_engine(task, alone), std::move(packs), packs_pay);
  }

  [[nodiscard]] std::unique_ptr<Runner> runner(const Task& task,
                                               const Trials& trials) const override {
    if (is_wide(task.options)) {
      return make_sliced_runner(task, trials, kernels_of(task, Layout::alone));
    }
    const bool packs = packs_pay(task, trials.data.observed);
    return make_cpu_runner(task, trials, kernels_of(task, packs ? Layout::packed : Layout::alone));
  }
};

}  // namespace

DenseAlgebra best_dense_algebra() { return instruction_set().dense_algebra(); }

const Provider& simd_provider() {
  static const SimdProvider provider;
  return provider;
}

}  // namespace snipe
