// The CUDA runtime, checked, and what it lends, owned.
#pragma once

#include <cuda_runtime_api.h>

#include <cstdlib>
#include <functional>
#include <memory>

#include "cuda/work.hpp"

namespace snipe::cuda {

/// Throws std::length_error if memory ran out, and std::runtime_error for any other failure.
void check(cudaError_t status, const char* call);

// Of these four, only `device_holding` opens a context: on the device in use.
int device_count();
/// The device that a number stands for; -1 is the thread's current one.
int device_numbered(int device);
/// Throws std::invalid_argument if it is no device's memory.
int device_holding(const void* memory);
/// The one that the thread has selected, or else the first that the process has used; or -1.
int device_in_use();

/// Makes a device current while it lives. The one before comes back, unless that would open a
/// context on a GPU that the process has not used.
class Selection {
 public:
  explicit Selection(int device);
  Selection(const Selection&) = delete;
  Selection& operator=(const Selection&) = delete;
  ~Selection();

 private:
  int device_;
  int former_ = 0;
};

/// Calls `release` with the device selected and idle. A device that is lost cannot stop that. It
/// does nothing in a forked child, or once the process is ending.
void release_on(int device, const std::function<void()>& release) noexcept;

void note_exit();

/// Owns something of the current device.
template <class Object, class Destroy>
std::shared_ptr<Object> owned(int device, Object* object, Destroy destroy) {
  // CUDA's libraries shut down before a global batch is destroyed. Handlers run in reverse, so one
  // that is registered after a library's first object runs before that library's own.
  [[maybe_unused]] static const int registered = std::atexit(note_exit);
  return {object, [=](Object* given) { release_on(device, [=] { destroy(given); }); }};
}

struct Buffer {
  std::shared_ptr<void> memory;
  Index size = 0;

  template <class T = std::byte>
  [[nodiscard]] T* data() const {
    return static_cast<T*>(memory.get());
  }
};

using Event = std::shared_ptr<CUevent_st>;

/// The teams of a launch: one for each tracker, of `blocks` × `threads`.
struct Launch {
  Index trackers;
  int threads;
  int blocks = 1;
  int shared_bytes = 0;
  bool cooperates = false;  ///< Whether the blocks of a team meet at barriers.
};

/// A device and a stream. The device must be selected, and all but `wait` only enqueue.
class Queue {
 public:
  /// The caller's.
  explicit Queue(const Execution& execution);
  /// Another stream of the same device, which runs beside this one.
  [[nodiscard]] Queue beside() const;

  [[nodiscard]] Selection select() const { return Selection(device_); }
  [[nodiscard]] int device() const { return device_; }
  [[nodiscard]] cudaStream_t stream() const { return stream_.get(); }
  [[nodiscard]] int attribute(cudaDeviceAttr which) const;
  [[nodiscard]] static double free_bytes();
  /// Throws std::invalid_argument unless this device's kernels can read it.
  void require_on_device(const void* pointer, const char* what) const;
  [[nodiscard]] static bool is_pinned(const void* pointer);

  [[nodiscard]] Buffer allocate(Index bytes) const;
  [[nodiscard]] Buffer allocate_pinned(Index bytes) const;
  [[nodiscard]] Event event() const;

  /// Lets the kernel have all that the card offers, and not only 48 kB.
  void allow_shared_memory(const Kernel& kernel) const;
  void launch(const Kernel& kernel, const Launch& launch, Work work) const;
  void copy(void* to, const void* from, Index bytes) const;
  /// `count` runs of `bytes`, which start the given numbers of bytes apart.
  void copy_runs(void* to, Index to_step, const void* from, Index from_step, Index bytes,
                 Index count) const;
  void fill(void* to, int byte, Index bytes) const;
  void record(const Event& event) const;
  /// Holds back what is enqueued later, and not the host.
  void after(const Event& event) const;
  static void wait(const Event& event);
  void wait() const;

 private:
  int device_;
  std::shared_ptr<CUstream_st> stream_;
};

}  // namespace snipe::cuda
