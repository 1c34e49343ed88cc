// The builds of the CPU's kernels.
#pragma once

#include <string>
#include <vector>

#include "cpu/entry_points.hpp"

namespace snipe {

struct InstructionSet {
  std::string name;
  EntryPoints (*entry_points)(Precision, Layout);
  DenseAlgebra (*dense_algebra)();
};

/// Those that were built and that this processor runs, the best first.
std::vector<InstructionSet> usable_instruction_sets();

/// The one that SNIPE_ISA names, or else the best.
InstructionSet instruction_set();

}  // namespace snipe
