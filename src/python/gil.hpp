// The GIL, for threads that may outlive the interpreter. As Python ends, it stops a daemon thread
// that asks for the GIL by unwinding its stack, which would abort the process from inside our
// frames. Such a thread waits for the end of the process instead.
#pragma once

#include <nanobind/nanobind.h>
#include <unistd.h>

#include <stdexcept>

namespace snipe::python {

[[noreturn]] inline void wait_for_the_end() {
  for (;;) pause();
}

class ReleasedGil {
 public:
  ReleasedGil() = default;
  ReleasedGil(const ReleasedGil&) = delete;
  ReleasedGil& operator=(const ReleasedGil&) = delete;
  ~ReleasedGil() {
    try {
      PyEval_RestoreThread(state_);
    } catch (...) {
      wait_for_the_end();
    }
  }

 private:
  PyThreadState* state_ = PyEval_SaveThread();
};

/// Does the work with the GIL, on any thread. Returns false, and does nothing, once Python is
/// ending.
template <class Work>
bool with_gil(Work work) {
  if (Py_IsInitialized() == 0) return false;
  PyGILState_STATE before = PyGILState_UNLOCKED;
  try {
    before = PyGILState_Ensure();
    work();
  } catch (const std::exception&) {
    PyGILState_Release(before);
    throw;
  } catch (...) {
    wait_for_the_end();
  }
  PyGILState_Release(before);
  return true;
}

}  // namespace snipe::python
