#include "backends/threads.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <limits>
#include <mutex>

#include "backends/arithmetic.hpp"
#include "backends/fork.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace snipe {

namespace {

/// Of the exceptions of several threads, that with the lowest number.
class FirstFailure {
 public:
  void keep_current(Index number) {
    const std::lock_guard lock(mutex_);
    if (number >= number_) return;
    number_ = number;
    failure_ = std::current_exception();
  }

  void rethrow() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  std::mutex mutex_;
  Index number_ = std::numeric_limits<Index>::max();
  std::exception_ptr failure_;
};

}  // namespace

#ifdef _OPENMP
Index wanted_threads(const Execution& execution) {
  if (omp_in_parallel() != 0) return 1;
  return execution.threads > 0 ? execution.threads : omp_get_max_threads();
}

Index usable_threads(const Execution& execution) {
  const Index wanted = wanted_threads(execution);
  return execution.threads > 1 ? std::min<Index>(wanted, omp_get_num_procs()) : wanted;
}

void on_threads(Index threads, FunctionRef<Index, Index> work) {
  FirstFailure failure;
  clear_of_forks([&] {
    const HostArithmetic inherited;  // by any new threads, which the host's regions will reuse
#pragma omp parallel num_threads(static_cast <int>(threads))
    try {
      const OwnArithmetic own;
      work(omp_get_thread_num(), omp_get_num_threads());
    } catch (...) {
      failure.keep_current(omp_get_thread_num());
    }
  });
  failure.rethrow();
}
#else
Index wanted_threads(const Execution& /*execution*/) { return 1; }
Index usable_threads(const Execution& /*execution*/) { return 1; }
void on_threads(Index /*threads*/, FunctionRef<Index, Index> work) { work(0, 1); }
#endif

bool is_granted(Index threads) {
  bool granted = false;
  on_threads(threads, [&](Index thread, Index size) {
    if (thread == 0) granted = size == threads;
  });
  return granted;
}

void barrier() {
#pragma omp barrier
}

void share_out(Index items, Index threads, FunctionRef<Index, Index> work) {
  if (threads <= 1 || items <= 1) {
    for (Index item = 0; item < items; ++item) work(item, 0);
    return;
  }
  std::atomic<Index> next = 0;
  FirstFailure failure;
  const Index run = std::max<Index>(items / (64 * threads), 1);
  on_threads(threads, [&](Index thread, Index /*size*/) {
    Index first = 0;
    try {
      while ((first = next.fetch_add(run)) < items) {
        for (Index item = first; item < std::min(first + run, items); ++item) work(item, thread);
      }
    } catch (...) {
      failure.keep_current(first);
    }
  });
  failure.rethrow();
}

}  // namespace snipe
