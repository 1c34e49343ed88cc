#include "backends/cuda/device.hpp"

#include <limits>
#include <stdexcept>
#include <string>

namespace snipe::cuda {

void check(cudaError_t status, const char* call) {
  if (status == cudaSuccess) return;
  cudaGetLastError();  // or the next call would report it again
  const std::string message = std::string(call) + " failed: " + cudaGetErrorString(status);
  if (status == cudaErrorMemoryAllocation) throw std::length_error(message);
  throw std::runtime_error(message);
}

Buffer::Buffer(Index bytes) : bytes_(bytes) {
  void* memory = nullptr;
  if (bytes > 0) check(cudaMalloc(&memory, bytes), "cudaMalloc");
  memory_.reset(memory);
}

Selection::Selection(int device) : device_(device) {
  check(cudaGetDevice(&former_), "cudaGetDevice");
  if (former_ != device_) check(cudaSetDevice(device_), "cudaSetDevice");
}

Selection::~Selection() {
  if (former_ != device_) cudaSetDevice(former_);
}

Queue::Queue(const Execution& execution)
    : device_(execution.device), stream_(static_cast<cudaStream_t>(execution.stream)) {
  int devices = 0;
  check(cudaGetDeviceCount(&devices), "cudaGetDeviceCount");
  if (device_ < 0) check(cudaGetDevice(&device_), "cudaGetDevice");
  if (device_ >= devices) {
    throw std::invalid_argument("there is no CUDA device " + std::to_string(device_) +
                                "; there are " + std::to_string(devices));
  }
}

double Queue::free_bytes() const {
  const Selection selection = select();
  std::size_t free = 0;
  std::size_t total = 0;
  check(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
  return static_cast<double>(free);
}

void Queue::require_on_device(const void* pointer) const {
  cudaPointerAttributes attributes{};
  check(cudaPointerGetAttributes(&attributes, pointer), "cudaPointerGetAttributes");
  const bool is_here = attributes.type == cudaMemoryTypeDevice && attributes.device == device_;
  if (!is_here && attributes.type != cudaMemoryTypeManaged) {
    throw std::invalid_argument("the samples are not in the memory of device " +
                                std::to_string(device_));
  }
}

void Queue::launch(const void* kernel, Index threads, Work work) const {
  constexpr unsigned width = 64;  // small, because each thread holds many registers
  launch(kernel, (threads + width - 1) / width, width, work);
}

void Queue::launch(const void* kernel, Index blocks, dim3 shape, Work work) const {
  if (blocks > std::numeric_limits<int>::max())
    throw std::length_error("a launch is too large; set a smaller chunk");
  void* arguments[] = {&work};
  check(cudaLaunchKernel(kernel, static_cast<unsigned>(blocks), shape, arguments, 0, stream_),
        "cudaLaunchKernel");
}

void Queue::copy(void* to, const void* from, Index bytes) const {
  check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDefault, stream_), "cudaMemcpyAsync");
}

void Queue::copy_strided(void* to, Index to_step, const void* from, Index from_step, Index size,
                         Index count) const {
  if (count == 0) return;
  check(cudaMemcpy2DAsync(to, to_step * size, from, from_step * size, size, count,
                          cudaMemcpyDefault, stream_),
        "cudaMemcpy2DAsync");
}

void Queue::fill(void* to, int byte, Index bytes) const {
  check(cudaMemsetAsync(to, byte, bytes, stream_), "cudaMemsetAsync");
}

void Queue::wait() const { check(cudaStreamSynchronize(stream_), "cudaStreamSynchronize"); }

}  // namespace snipe::cuda
