// GNU's OpenMP keeps a pool for each thread that has opened a parallel region. The thread that
// forks keeps its pool in the child, but not the pool's threads, and would wait for them for ever.
#pragma once

#include "backends/function_ref.hpp"

namespace snipe {

/// Does the work on this thread; or, if it came through a fork, on one that was born since. The
/// work must not throw.
void clear_of_forks(FunctionRef<> work);

}  // namespace snipe
