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
  return instruction_set().entry_points(task.options, task.precision, layout);
}

/// Those that walk only observed entries. Lockstep needs a pack's worth of trackers for each
/// thread, and them in cache together.
EntryPoints sparse_kernels(const Task& task) {
  const EntryPoints lockstep = kernels_of(task, Layout::lockstep);
  const bool pays = task.options.features * task.options.rank <= 4'000 &&
                    task.count >= lockstep.together * usable_threads(task.execution);
  return pays ? lockstep : kernels_of(task, Layout::alone);
}

/// The share of observed entries above which packs are faster, as fitted to measured sweeps. They
/// walk every feature and need their lanes filled, but share the cost of starting on a sample.
double packs_pay_above(const Task& task, const EntryPoints& packed) {
  constexpr double largest_packed_tracker = 1e6;  // values
  const Options& options = task.options;
  if (!Methods::facts(options).runs_in_packs) return 2;
  const Footprint sizes = packed.footprint(options, nullptr);
  if (task.count == 1 || static_cast<double>(sizes.state + sizes.scratch) > largest_packed_tracker)
    return 2;
  const auto count = static_cast<double>(task.count);
  const double in_use = count / std::ceil(count / packed.lanes);
  const double filled = in_use / packed.lanes;
  const portable::Needs needs = Methods::needs(options, options.features);
  const Index start_cost = needs.start_cost / (sparse_kernels(task).together > 1 ? 2 : 1);
  const double start = static_cast<double>(start_cost) * filled * filled;
  return needs.pack_cost / in_use - start / static_cast<double>(options.features);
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
    const EntryPoints packed = kernels_of(task, Layout::packed);
    const double threshold = packs_pay_above(task, packed);
    if (threshold <= 0) return make_cpu_engine(task, packed);
    auto sparse = make_cpu_engine(task, sparse_kernels(task));
    if (threshold >= 1) return sparse;
    return choose_at_first_samples(task, std::move(sparse), make_cpu_engine(task, packed),
                                   threshold);
  }

  [[nodiscard]] std::unique_ptr<Runner> runner(const Task& task,
                                               const Trials& trials) const override {
    if (is_wide(task.options)) {
      return make_sliced_runner(task, trials, kernels_of(task, Layout::alone));
    }
    const EntryPoints packed = kernels_of(task, Layout::packed);
    const bool packs = trials.data.observed > packs_pay_above(task, packed);
    return make_cpu_runner(task, trials, packs ? packed : sparse_kernels(task));
  }
};

}  // namespace

DenseAlgebra best_dense_algebra() { return instruction_set().dense_algebra(); }

const Provider& simd_provider() {
  static const SimdProvider provider;
  return provider;
}

}  // namespace snipe
