// The CUDA runtime, checked, and what it lends, owned.
#pragma once

#include <cuda_runtime_api.h>

#include <memory>

#include "cuda/work.hpp"

namespace snipe::cuda {

/// Throws std::length_error if memory ran out, and std::runtime_error for any other failure.
void check(cudaError_t status, const char* call);

/// Memory on the current device.
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Index bytes);

  template <class T = std::byte>
  [[nodiscard]] T* data() const {
    return static_cast<T*>(memory_.get());
  }
  [[nodiscard]] Index size() const { return bytes_; }

 private:
  std::unique_ptr<void, cudaError_t (*)(void*)> memory_{nullptr, cudaFree};
  Index bytes_ = 0;
};

/// Makes a device current while it lives.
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

/// The caller's device and stream. All but `wait` only enqueue.
class Queue {
 public:
  explicit Queue(const Execution& execution);

  [[nodiscard]] Selection select() const { return Selection(device_); }
  [[nodiscard]] cudaStream_t stream() const { return stream_; }
  [[nodiscard]] double free_bytes() const;
  /// Throws std::invalid_argument unless this device's kernels can read it.
  void require_on_device(const void* pointer) const;

  void launch(const void* kernel, Index threads, Work work) const;
  void launch(const void* kernel, Index blocks, dim3 shape, Work work) const;
  void copy(void* to, const void* from, Index bytes) const;
  /// `count` elements of `size` bytes, which lie the given steps of elements apart.
  void copy_strided(void* to, Index to_step, const void* from, Index from_step, Index size,
                    Index count) const;
  void fill(void* to, int byte, Index bytes) const;
  void wait() const;

 private:
  int device_;
  cudaStream_t stream_;
};

}  // namespace snipe::cuda
