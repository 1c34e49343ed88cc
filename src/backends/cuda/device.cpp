#include "backends/cuda/device.hpp"

#include <cuda.h>
#include <unistd.h>

#include <atomic>
#include <stdexcept>
#include <string>

namespace snipe::cuda {

namespace {

/// After these, every call on the device fails until the process ends.
bool is_sticky(cudaError_t status) {
  return status == cudaErrorIllegalAddress || status == cudaErrorLaunchTimeout ||
         status == cudaErrorECCUncorrectable ||
         (status >= cudaErrorHardwareStackError && status <= cudaErrorLaunchFailure);
}

/// Only the driver can tell, and the library does not link it.
bool has_context(int device) {
  void* function = nullptr;
  unsigned flags = 0;
  int active = 1;
  if (cudaGetDriverEntryPointByVersion("cuDevicePrimaryCtxGetState", &function, 12000,
                                       cudaEnableDefault, nullptr) == cudaSuccess &&
      function != nullptr) {
    reinterpret_cast<decltype(&cuDevicePrimaryCtxGetState)>(function)(device, &flags, &active);
  }
  return active != 0;
}

const pid_t loading_process = getpid();
std::atomic<bool> is_exiting = false;

/// CUDA does not survive a fork.
void require_own_process() {
  if (getpid() == loading_process) return;
  throw std::runtime_error(
      "a forked child cannot use a GPU once its parent has; start it as a new program, such as "
      "with Python's 'spawn'");
}

cudaPointerAttributes attributes_of(const void* pointer) {
  cudaPointerAttributes attributes{};
  check(cudaPointerGetAttributes(&attributes, pointer), "cudaPointerGetAttributes");
  return attributes;
}

}  // namespace

void check(cudaError_t status, const char* call) {
  if (status == cudaSuccess) return;
  cudaGetLastError();  // or the next call would report it again
  const std::string message = std::string(call) + " failed: " + cudaGetErrorString(status);
  if (status == cudaErrorMemoryAllocation) throw std::length_error(message);
  throw std::runtime_error(message + (is_sticky(status)
                                          ? "; all trackers on this GPU are lost, and "
                                            "only a new process can use it again"
                                          : ""));
}

int device_count() {
  require_own_process();
  int count = 0;
  check(cudaGetDeviceCount(&count), "looking for a GPU");
  return count;
}

int device_numbered(int device) {
  const int devices = device_count();
  if (device < 0) check(cudaGetDevice(&device), "cudaGetDevice");
  if (device >= devices) {
    throw std::invalid_argument("there is no CUDA device " + std::to_string(device) +
                                "; there are " + std::to_string(devices));
  }
  return device;
}

int device_holding(const void* memory) {
  const Selection selection(device_numbered(device_in_use()));  // the question opens a context
  const cudaPointerAttributes attributes = attributes_of(memory);
  if (attributes.type != cudaMemoryTypeDevice && attributes.type != cudaMemoryTypeManaged)
    throw std::invalid_argument("an array that is said to be on a GPU is not in a GPU's memory");
  return attributes.device;
}

int device_in_use() {
  const int current = device_numbered(-1);
  if (current != 0) return current;
  for (int device = 0; device < device_count(); ++device) {
    if (has_context(device)) return device;
  }
  return -1;
}

Selection::Selection(int device) : device_(device) {
  require_own_process();
  check(cudaGetDevice(&former_), "cudaGetDevice");
  if (former_ != device_) check(cudaSetDevice(device_), "cudaSetDevice");
}

Selection::~Selection() {
  if (former_ != device_ && has_context(former_)) cudaSetDevice(former_);
}

void note_exit() { is_exiting = true; }

void release_on(int device, const std::function<void()>& release) noexcept {
  if (is_exiting || getpid() != loading_process) return;
  int former = device;
  cudaGetDevice(&former);
  cudaSetDevice(device);
  cudaDeviceSynchronize();
  release();
  if (former != device && has_context(former)) cudaSetDevice(former);
}

Queue::Queue(const Execution& execution)
    : device_(device_numbered(execution.device)),
      stream_(static_cast<cudaStream_t>(execution.stream), [](cudaStream_t /*callers*/) {}) {}

Queue Queue::beside() const {
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "cudaStreamCreate");
  Queue other = *this;
  other.stream_ = owned(device_, stream, cudaStreamDestroy);
  return other;
}

int Queue::attribute(cudaDeviceAttr which) const {
  int value = 0;
  check(cudaDeviceGetAttribute(&value, which, device_), "cudaDeviceGetAttribute");
  return value;
}

double Queue::free_bytes() {
  std::size_t free = 0;
  std::size_t total = 0;
  check(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
  return static_cast<double>(free);
}

void Queue::require_on_device(const void* pointer, const char* what) const {
  const cudaPointerAttributes attributes = attributes_of(pointer);
  const bool is_here = attributes.type == cudaMemoryTypeDevice && attributes.device == device_;
  if (!is_here && attributes.type != cudaMemoryTypeManaged) {
    throw std::invalid_argument(std::string(what) + " are not in the memory of device " +
                                std::to_string(device_));
  }
}

bool Queue::is_pinned(const void* pointer) {
  return attributes_of(pointer).type == cudaMemoryTypeHost;
}

Buffer Queue::allocate(Index bytes) const {
  if (bytes == 0) return {};
  void* memory = nullptr;
  check(cudaMalloc(&memory, bytes), "cudaMalloc");
  return {owned(device_, memory, cudaFree), bytes};
}

Buffer Queue::allocate_pinned(Index bytes) const {
  void* memory = nullptr;
  check(cudaMallocHost(&memory, bytes), "cudaMallocHost");
  return {owned(device_, memory, cudaFreeHost), bytes};
}

Event Queue::event() const {
  cudaEvent_t event = nullptr;
  check(cudaEventCreateWithFlags(&event, cudaEventDisableTiming), "cudaEventCreate");
  return owned(device_, event, cudaEventDestroy);
}

void Queue::allow_shared_memory(const Kernel& kernel) const {
  check(cudaFuncSetAttribute(kernel.address, cudaFuncAttributeMaxDynamicSharedMemorySize,
                             attribute(cudaDevAttrMaxSharedMemoryPerBlockOptin)),
        "cudaFuncSetAttribute");
}

void Queue::launch(const Kernel& kernel, const Launch& launch, Work work) const {
  void* arguments[] = {&work};
  const dim3 grid(static_cast<unsigned>(launch.trackers), launch.blocks);
  const auto call = launch.cooperates ? cudaLaunchCooperativeKernel : cudaLaunchKernel;
  check(call(kernel.address, grid, launch.threads, arguments, launch.shared_bytes, stream()),
        "cudaLaunchKernel");
}

void Queue::copy(void* to, const void* from, Index bytes) const {
  if (bytes > 0)
    check(cudaMemcpyAsync(to, from, bytes, cudaMemcpyDefault, stream()), "cudaMemcpyAsync");
}

void Queue::copy_runs(void* to, Index to_step, const void* from, Index from_step, Index bytes,
                      Index count) const {
  if (count == 1) return copy(to, from, bytes);
  check(cudaMemcpy2DAsync(to, to_step, from, from_step, bytes, count, cudaMemcpyDefault, stream()),
        "cudaMemcpy2DAsync");
}

void Queue::fill(void* to, int byte, Index bytes) const {
  check(cudaMemsetAsync(to, byte, bytes, stream()), "cudaMemsetAsync");
}

void Queue::record(const Event& event) const {
  check(cudaEventRecord(event.get(), stream()), "cudaEventRecord");
}

void Queue::after(const Event& event) const {
  check(cudaStreamWaitEvent(stream(), event.get(), 0), "cudaStreamWaitEvent");
}

void Queue::wait(const Event& event) {
  check(cudaEventSynchronize(event.get()), "cudaEventSynchronize");
}

void Queue::wait() const { check(cudaStreamSynchronize(stream()), "cudaStreamSynchronize"); }

}  // namespace snipe::cuda
