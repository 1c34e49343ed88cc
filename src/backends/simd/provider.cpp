// Chooses the instruction set and the layout. The second choice changes the speed and no bit of the
// result.

#include <cstdlib>
#include <stdexcept>

#include "backends/cpu_engine.hpp"
#include "backends/simd/late_choice.hpp"
#include "backends/threads.hpp"
#include "tracker/schedule.hpp"

namespace snipe {

namespace {

struct InstructionSet {
  std::string name;
  bool available;
  EntryPoints (*entry_points)(Precision, Layout);
  DenseAlgebra (*dense_algebra)();
};

InstructionSet instruction_set() {
  const InstructionSet best_first[] = {
#ifdef SNIPE_X86_KERNELS
      {"avx512",
       __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"),
       avx512::entry_points, avx512::dense_algebra},
      {"avx2", __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"), avx2::entry_points,
       avx2::dense_algebra},
#endif
      {"baseline", true, baseline::entry_points, baseline::dense_algebra}};
  const char* const variable = std::getenv("SNIPE_ISA");  // NOLINT(concurrency-mt-unsafe)
  std::string forced = variable != nullptr ? variable : "";
  for (char& c : forced) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  std::string choices;
  for (const InstructionSet& set : best_first) {
    if (!set.available) continue;
    if (forced.empty() || forced == set.name) return set;
    choices += (choices.empty() ? "" : ", ") + set.name;
  }
  throw std::runtime_error("SNIPE_ISA is '" + forced + "', but this processor has only " + choices);
}

/// The layout that walks only observed entries. Lockstep needs a whole crew for each thread, and
/// its trackers in cache together.
Layout sparse_layout(const Task& task, Index lanes) {
  const bool pays = portable::is_algorithm_one(task.options) &&
                    task.options.features * task.options.rank <= 10'000 &&
                    task.count >= lanes * usable_threads(task.execution);
  return pays ? Layout::lockstep : Layout::alone;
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
  return 0.72 * std::sqrt(options.rank) / in_use - start / static_cast<double>(options.features);
}

class SimdProvider final : public Provider {
 public:
  [[nodiscard]] std::string describe(int /*device*/) const override {
    return instruction_set().name;
  }

  [[nodiscard]] std::unique_ptr<Engine> engine(const Task& task) const override {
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
