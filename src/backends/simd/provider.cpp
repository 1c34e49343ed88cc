// Chooses the engine for a task.

#include "backends/cpu_engine.hpp"
#include "backends/simd/instruction_sets.hpp"
#include "backends/simd/layout_choice.hpp"
#include "backends/simd/replicated_engine.hpp"
#include "backends/simd/sliced_engine.hpp"
#include "backends/simd/slices.hpp"
#include "methods/methods.hpp"

namespace snipe {

namespace {

using portable::Methods;

EntryPoints kernels_of(const Task& task, Layout layout) {
  return instruction_set().entry_points(task.precision, layout);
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
    return choose_at_first_samples(task, make_cpu_engine(task, alone), std::move(packs));
  }

  [[nodiscard]] std::unique_ptr<Runner> runner(const Task& task,
                                               const Trials& trials) const override {
    if (is_wide(task.options)) {
      return make_sliced_runner(task, trials, kernels_of(task, Layout::alone));
    }
    const bool packs = packs_pay(task, trials.data.observed, trials.data.noise > 0);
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
