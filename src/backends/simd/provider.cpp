// Chooses the instruction set, and whether trackers share packs or run alone. The second choice
// changes the speed and no bit of the result.

#include <cstdlib>
#include <stdexcept>

#include "backends/cpu_engine.hpp"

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

/// Packs walk every feature and need their lanes filled; a tracker alone walks only what it sees,
/// but does its small dense algebra one number at a time.
EntryPoints kernels_for(const Task& task, double observed) {
  const InstructionSet set = instruction_set();
  const EntryPoints packed = set.entry_points(task.precision, Layout::packed);
  const auto n = static_cast<double>(task.options.features);
  const auto r = static_cast<double>(task.options.rank);
  const auto lanes = static_cast<double>(packed.lanes);
  const double filled = static_cast<double>(task.count) /
                        (std::ceil(static_cast<double>(task.count) / lanes) * lanes);
  // Times for one sample, in units of one entry's work alone, as fitted to measured sweeps.
  const double small_algebra = 6 * r;
  const double beyond_cache = (1 + std::min(r, 10.0) / 5) * (n > 2500 ? 2 : 1);
  const double in_a_pack = 0.36 * beyond_cache * (n + small_algebra) / (std::sqrt(lanes) * filled);
  const double alone = (observed + 0.1) * n + small_algebra;
  constexpr double largest_packed_tracker = 1e6;  // values
  const Footprint sizes = packed.footprint(task.options);
  const bool fits = static_cast<double>(sizes.state + sizes.scratch) < largest_packed_tracker;
  return fits && in_a_pack < alone ? packed : set.entry_points(task.precision, Layout::alone);
}

class SimdProvider final : public Provider {
 public:
  [[nodiscard]] std::string describe(int /*device*/) const override {
    return instruction_set().name;
  }

  [[nodiscard]] std::unique_ptr<Engine> engine(const Task& task) const override {
    // The data are not known yet. Wide samples are usually sparse.
    const double observed = std::min(0.5, 200 / static_cast<double>(task.options.features));
    return make_cpu_engine(task, kernels_for(task, observed));
  }

  [[nodiscard]] std::unique_ptr<Runner> runner(const Task& task,
                                               const Trials& trials) const override {
    return make_cpu_runner(task, trials, kernels_for(task, trials.data.observed));
  }
};

}  // namespace

DenseAlgebra best_dense_algebra() { return instruction_set().dense_algebra(); }

const Provider& simd_provider() {
  static const SimdProvider provider;
  return provider;
}

}  // namespace snipe
