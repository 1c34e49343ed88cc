#include "backends/simd/instruction_sets.hpp"

#include <cctype>
#include <cstdlib>
#include <stdexcept>

namespace snipe {

std::vector<InstructionSet> usable_instruction_sets() {
  std::vector<InstructionSet> sets;
#ifdef SNIPE_HAS_avx512
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
    sets.push_back({"avx512", avx512::entry_points, avx512::dense_algebra});
#endif
#ifdef SNIPE_HAS_avx2
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    sets.push_back({"avx2", avx2::entry_points, avx2::dense_algebra});
#endif
#ifdef SNIPE_HAS_baseline
  sets.push_back({"baseline", baseline::entry_points, baseline::dense_algebra});
#endif
  return sets;
}

InstructionSet instruction_set() {
  const char* const variable = std::getenv("SNIPE_ISA");  // NOLINT(concurrency-mt-unsafe)
  std::string forced = variable != nullptr ? variable : "";
  for (char& c : forced) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  std::string choices;
  for (const InstructionSet& set : usable_instruction_sets()) {
    if (forced.empty() || forced == set.name) return set;
    choices += (choices.empty() ? "" : ", ") + set.name;
  }
  if (choices.empty())
    throw std::runtime_error("this snipe was built with SNIPE_NATIVE, on a newer processor");
  throw std::runtime_error("SNIPE_ISA is '" + forced +
                           "', but this processor and build have only " + choices);
}

}  // namespace snipe
