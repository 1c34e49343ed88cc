// Shares independent items of work among OpenMP's threads.
#pragma once

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <exception>

#include "snipe/options.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace snipe {

/// A call with fewer cells of samples takes less time than waking a thread.
inline Index threads_worth(Index cells, Index threads) { return cells < 50'000 ? 1 : threads; }

inline Index wanted_threads([[maybe_unused]] const Execution& execution) {
#ifdef _OPENMP
  if (omp_in_parallel() != 0) return 1;
  return execution.threads > 0 ? execution.threads : omp_get_max_threads();
#else
  return 1;
#endif
}

/// Counting the processors takes a system call, which is too slow for each update.
inline Index usable_threads(const Execution& execution) {
#ifdef _OPENMP
  if (execution.threads > 1) return std::min<Index>(wanted_threads(execution), omp_get_num_procs());
#endif
  return wanted_threads(execution);
}

/// A forked child has none of the threads that OpenMP keeps, and would wait for them for ever.
inline bool owns_threads() {
  static const pid_t first_user = getpid();
  return getpid() == first_user;
}

/// Calls work(item, thread) for each item. If several throw, the caller gets the first item's
/// exception, as with one thread.
template <class Work>
void share_out(Index items, Index threads, Work work) {
  if (threads <= 1 || items <= 1 || !owns_threads()) {
    for (Index item = 0; item < items; ++item) work(item, 0);
    return;
  }
  std::atomic<Index> next = 0;
  std::atomic<Index> next_thread = 0;
  std::exception_ptr failure;
  Index failed = items;
  const Index run = std::max<Index>(items / (64 * threads), 1);
#pragma omp parallel num_threads(static_cast <int>(threads))
  {
    const Index thread = next_thread++;
    Index first = 0;
    try {
      while ((first = next.fetch_add(run)) < items) {
        for (Index item = first; item < std::min(first + run, items); ++item) work(item, thread);
      }
    } catch (...) {
#pragma omp critical(snipe_failure)
      if (first < failed) {
        failed = first;
        failure = std::current_exception();
      }
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace snipe
