// Stand-ins for the CUDA runtime.

#include <cuda_runtime_api.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <vector>

#include "backends/backend.hpp"
#include "cuda/emulator.hpp"
#include "cuda/work.hpp"

struct CUevent_st {
  long position = 0;
};

extern "C" const snipe::Provider* snipe_cuda_provider();

const snipe::Provider& snipe::cuda_provider() { return *snipe_cuda_provider(); }

namespace emulator {

Machine machine;

namespace {

struct Allocation {
  std::size_t bytes;
  int device;  ///< -1 for pinned host memory.
};

std::map<const char*, Allocation> allocations;
std::size_t bytes_in_use = 0;
std::deque<std::function<void()>> queue;
long finished = 0;

const std::pair<const char* const, Allocation>* find(const void* pointer) {
  const auto* const address = static_cast<const char*>(pointer);
  auto after = allocations.upper_bound(address);
  if (after == allocations.begin()) return nullptr;
  --after;
  return address < after->first + after->second.bytes ? &*after : nullptr;
}

void run_until(long position) {
  for (; finished < position; ++finished, queue.pop_front()) queue.front()();
}

long end_of_queue() { return finished + std::ssize(queue); }

cudaError_t allocate(void** out, std::size_t bytes, int device) {
  if (device >= 0 && bytes_in_use + bytes > machine.memory) return cudaErrorMemoryAllocation;
  *out = std::memset(std::malloc(bytes), 0xff, bytes);
  allocations[static_cast<char*>(*out)] = {bytes, device};
  bytes_in_use += device >= 0 ? bytes : 0;
  ++machine.open_objects;
  return cudaSuccess;
}

cudaError_t release(void* pointer, bool on_device) {
  drain();
  const auto found = allocations.find(static_cast<char*>(pointer));
  require(found != allocations.end() && (found->second.device >= 0) == on_device,
          "free what was allocated");
  bytes_in_use -= on_device ? found->second.bytes : 0;
  allocations.erase(found);
  std::free(pointer);
  --machine.open_objects;
  return cudaSuccess;
}

/// Pageable memory is read before the call returns, but written only when the copy is due.
cudaError_t copy(void* to, std::size_t to_pitch, const void* from, std::size_t from_pitch,
                 std::size_t width, std::size_t height, cudaMemcpyKind kind, cudaStream_t stream) {
  require(kind == cudaMemcpyDefault && to_pitch >= width && from_pitch >= width,
          "a copy's kind and pitch");
  for (const auto& [pointer, pitch] :
       {std::pair<const void*, std::size_t>{to, to_pitch}, {from, from_pitch}}) {
    const auto* const found = find(pointer);
    if (found != nullptr && found->second.device >= 0)
      require_on_device(pointer, (height - 1) * pitch + width);
  }
  enqueue(stream, [=] {
    for (std::size_t k = 0; k < height; ++k) {
      std::memcpy(static_cast<char*>(to) + k * to_pitch,
                  static_cast<const char*>(from) + k * from_pitch, width);
    }
  });
  if (find(from) == nullptr) drain();
  return cudaSuccess;
}

void check_pointers(const snipe::cuda::Work& work) {
  const snipe::Group& g = work.group;
  const snipe::cuda::LibraryBuffers& b = work.buffers;
  for (const void* pointer : std::initializer_list<const void*>{
           g.state, g.window, g.scratch, g.tallies, work.samples.values, work.samples.offsets,
           work.samples.indices, work.records, work.bad_value, b.systems, b.solutions, b.kept,
           b.solve_info, b.blocks, b.svd_input, b.sigma, b.v, b.svd_info, b.screened}) {
    if (pointer != nullptr) require_on_device(pointer, 1);
  }
}

}  // namespace

bool fails(const char* name) {
  ++machine.calls_by_name[name];
  return machine.calls++ == machine.failing_call;
}

void require(bool holds, const char* rule) {
  if (holds) return;
  std::fprintf(stderr, "misuse of the GPU; broken rule: %s\n", rule);
  std::abort();
}

void require_on_device(const void* pointer, std::size_t bytes) {
  const auto* const found = find(pointer);
  require(found != nullptr && found->second.device >= 0, "a device pointer belongs here");
  require(static_cast<const char*>(pointer) + bytes <= found->first + found->second.bytes,
          "stay within an allocation");
}

void enqueue(void* stream, std::function<void()> work) {
  require(stream == machine.stream, "all work goes to the caller's stream");
  queue.push_back(std::move(work));
}

void drain() { run_until(end_of_queue()); }

}  // namespace emulator

using namespace emulator;

#define MAY_FAIL \
  if (fails(__func__)) return cudaErrorUnknown

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
const char* cudaGetErrorString(cudaError_t error) {
  return error == cudaErrorMemoryAllocation ? "out of memory"
         : error == cudaErrorNoDevice       ? "no device"
                                            : "injected failure";
}
cudaError_t cudaGetLastError() { return cudaSuccess; }

cudaError_t cudaGetDeviceCount(int* count) {
  MAY_FAIL;
  if (machine.devices == 0) return cudaErrorNoDevice;
  *count = machine.devices;
  return cudaSuccess;
}

cudaError_t cudaGetDevice(int* device) {
  MAY_FAIL;
  *device = machine.current_device;
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
  if (device < 0 || device >= machine.devices) return cudaErrorInvalidDevice;
  if (device != 0) MAY_FAIL;  // going back to device 0 happens in destructors
  machine.current_device = device;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*device*/) {
  MAY_FAIL;
  std::snprintf(properties->name, sizeof properties->name, "emulated GPU");
  return cudaSuccess;
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* /*attributes*/, const void* /*kernel*/) {
  MAY_FAIL;
  return cudaSuccess;
}

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  MAY_FAIL;
  *total = machine.memory;
  *free = machine.memory - bytes_in_use;
  return cudaSuccess;
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* pointer) {
  MAY_FAIL;
  const auto* const found = find(pointer);
  attributes->device = found != nullptr ? found->second.device : -1;
  attributes->type = attributes->device >= 0 ? cudaMemoryTypeDevice : cudaMemoryTypeUnregistered;
  return cudaSuccess;
}

cudaError_t cudaMalloc(void** out, std::size_t bytes) {
  return fails(__func__) ? cudaErrorMemoryAllocation : allocate(out, bytes, machine.current_device);
}
cudaError_t cudaMallocHost(void** out, std::size_t bytes) {
  return fails(__func__) ? cudaErrorMemoryAllocation : allocate(out, bytes, -1);
}
cudaError_t cudaFree(void* pointer) { return release(pointer, true); }
cudaError_t cudaFreeHost(void* pointer) { return release(pointer, false); }

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  MAY_FAIL;
  return copy(to, bytes, from, bytes, bytes, 1, kind, stream);
}

cudaError_t cudaMemcpy2DAsync(void* to, std::size_t to_pitch, const void* from,
                              std::size_t from_pitch, std::size_t width, std::size_t height,
                              cudaMemcpyKind kind, cudaStream_t stream) {
  MAY_FAIL;
  return copy(to, to_pitch, from, from_pitch, width, height, kind, stream);
}

cudaError_t cudaMemsetAsync(void* to, int byte, std::size_t bytes, cudaStream_t stream) {
  MAY_FAIL;
  require_on_device(to, bytes);
  enqueue(stream, [=] { std::memset(to, byte, bytes); });
  return cudaSuccess;
}

cudaError_t cudaLaunchKernel(const void* kernel, dim3 grid, dim3 block, void** arguments,
                             std::size_t /*shared*/, cudaStream_t stream) {
  using snipe::cuda::Work;
  MAY_FAIL;
  require(grid.x > 0 && grid.y * grid.z * block.z == 1 && block.x > 0 && block.x * block.y <= 256,
          "a launch's shape");
  const Work work = *static_cast<Work*>(arguments[0]);
  check_pointers(work);
  require(work.group.state == nullptr ||
              find(work.group.state)->second.device == machine.current_device,
          "launch on the device that has the memory");
  const auto function = reinterpret_cast<void (*)(Work)>(const_cast<void*>(kernel));
  enqueue(stream, [=] { run_grid([&] { function(work); }, grid.x, block.x, block.y); });
  return cudaSuccess;
}

/// When it fails, the device is lost, and nothing that was enqueued happens later.
cudaError_t cudaStreamSynchronize(cudaStream_t /*stream*/) {
  drain();
  MAY_FAIL;
  return cudaSuccess;
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned /*flags*/) {
  MAY_FAIL;
  *event = new CUevent_st;
  ++machine.open_objects;
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  --machine.open_objects;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t /*stream*/) {
  MAY_FAIL;
  event->position = end_of_queue();
  return cudaSuccess;
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  run_until(event->position);
  MAY_FAIL;
  return cudaSuccess;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
