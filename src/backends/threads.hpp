// Work on OpenMP's threads.
#pragma once

#include "backends/function_ref.hpp"
#include "snipe/options.hpp"

namespace snipe {

/// A call with fewer cells of samples takes less time than waking a thread.
inline Index threads_worth(Index cells, Index threads) { return cells < 50'000 ? 1 : threads; }

/// 1 within the host's parallel region.
Index wanted_threads(const Execution& execution);
/// The same, and at most the processors. Counting them is too slow for each update.
Index usable_threads(const Execution& execution);

/// Calls work(thread, size) on all threads of a team at once. OpenMP may give fewer than `threads`.
/// If any throws, the caller gets the exception.
void on_threads(Index threads, FunctionRef<Index, Index> work);
/// Whether OpenMP gives a team of that many now.
bool is_granted(Index threads);
/// Within `on_threads`, waits for the whole team.
void barrier();

/// Calls work(item, thread) for each item. If several throw, the caller gets the first item's
/// exception, as with one thread.
void share_out(Index items, Index threads, FunctionRef<Index, Index> work);

}  // namespace snipe
