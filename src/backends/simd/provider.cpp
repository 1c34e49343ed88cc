// Chooses the layout, which changes the speed and no bit of the result.

#include "backends/cpu_engine.hpp"
#include "backends/simd/instruction_sets.hpp"
#include "backends/simd/late_choice.hpp"
#include "backends/simd/replicated_engine.hpp"
#include "backends/simd/sliced_engine.hpp"
#include "backends/simd/slices.hpp"
#include "backends/threads.hpp"
#include "methods/scatter.hpp"

namespace snipe {

namespace {

/// The layout that walks only observed entries. Lockstep needs a whole crew for each thread, and
/// its trackers in cache together.
Layout sparse_layout(const Task& task, Index lanes) {
  const bool pays = portable::is_algorithm_one(task.options) &&
                    task.options.features * task.options.rank <= 4'000 &&
                    task.count >= lanes * usable_threads(task.execution);
  return pays ? Layout::lockstep : Layout::alone;
}

/// What a pack spends on a feature, over what a lone tracker spends on an entry.
double cost_of_a_feature(const Options& options) {
  const auto r = static_cast<double>(options.rank);
  if (options.method == Method::grouse) return 0.12 * r - 0.4;  // alone, too, it turns every row
  if (options.method == Method::petrels) return 0.3 + 0.07 * r;
  return 0.4 + 0.15 * r + 0.009 * r * r;
}

/// The share of observed entries above which packs are faster, as fitted to measured sweeps. They
/// walk every feature and need their lanes filled, but share the cost of starting on a sample.
double packs_pay_above(const Task& task, const EntryPoints& packed) {
  constexpr double largest_packed_tracker = 1e6;  // values
  const Options& options = task.options;
  const Footprint sizes = packed.footprint(options);
  if (task.count == 1 || static_cast<double>(sizes.state + sizes.scratch) > largest_packed_tracker)
    return 2;
  const auto count = static_cast<double>(task.count);
  const double in_use = count / std::ceil(count / packed.lanes);
  const double filled = in_use / packed.lanes;
  // Starting costs as much as this many entries.
  const bool shares_start =
      options.method == Method::refit || sparse_layout(task, packed.lanes) == Layout::lockstep;
  const double start = (shares_start ? 15 : 30) * filled * filled;
  return cost_of_a_feature(options) / in_use - start / static_cast<double>(options.features);
}

class SimdProvider final : public Provider {
 public:
  [[nodiscard]] std::string describe(int /*device*/) const override {
    return instruction_set().name;
  }

  [[nodiscard]] std::unique_ptr<Engine> engine(const Task& task) const override {
    const EntryPoints alone = instruction_set().entry_points(task.precision, Layout::alone);
    if (task.split && task.options.method == Method::sketch &&
        portable::keeps_covariance(task.whole_options()))
      return make_replicated_engine(task, alone);
    if (task.split || is_wide(task.options)) return make_sliced_engine(task, alone);
    if (task.apart) return make_cpu_engine(task, alone);
    const EntryPoints packed = instruction_set().entry_points(task.precision, Layout::packed);
    const double threshold = packs_pay_above(task, packed);
    if (threshold <= 0) return make_cpu_engine(task, packed);
    auto sparse = make_cpu_engine(task, sparse_kernels(task, packed));
    if (threshold >= 1) return sparse;
    return choose_at_first_samples(task, std::move(sparse), make_cpu_engine(task, packed),
                                   threshold);
  }

  [[nodiscard]] std::unique_ptr<Runner> runner(const Task& task,
                                               const Trials& trials) const override {
    if (is_wide(task.options)) {
      return make_sliced_runner(task, trials,
                                instruction_set().entry_points(task.precision, Layout::alone));
    }
    const EntryPoints packed = instruction_set().entry_points(task.precision, Layout::packed);
    const bool packs = trials.data.observed > packs_pay_above(task, packed);
    return make_cpu_runner(task, trials, packs ? packed : sparse_kernels(task, packed));
  }

 private:
  static EntryPoints sparse_kernels(const Task& task, const EntryPoints& packed) {
    return instruction_set().entry_points(task.precision, sparse_layout(task, packed.lanes));
  }
};

}  // namespace

DenseAlgebra best_dense_algebra() { return instruction_set().dense_algebra(); }

const Provider& simd_provider() {
  static const SimdProvider provider;
  return provider;
}

}  // namespace snipe
