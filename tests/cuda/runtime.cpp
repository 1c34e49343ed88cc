// Stand-ins for the CUDA runtime: devices, memory and launches.

#include <cuda.h>
#include <cuda_runtime_api.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

#include "backends/gpu.hpp"
#include "cuda/emulator.hpp"
#include "cuda/grid.hpp"
#include "cuda/work.hpp"

extern "C" const snipe::GpuProvider* snipe_cuda_provider();

const snipe::GpuProvider& snipe::cuda_provider() { return *snipe_cuda_provider(); }

namespace emulator {

Machine machine;

namespace {

struct Allocation {
  std::size_t bytes;
  int device;  ///< -1 for pinned host memory.
};

std::map<const char*, Allocation> allocations;
std::size_t bytes_in_use = 0;

const std::pair<const char* const, Allocation>* find(const void* pointer) {
  const auto* const address = static_cast<const char*>(pointer);
  auto after = allocations.upper_bound(address);
  if (after == allocations.begin()) return nullptr;
  --after;
  return address < after->first + after->second.bytes ? &*after : nullptr;
}

cudaError_t allocate(void** out, std::size_t bytes, int device) {
  if (device >= 0 && bytes_in_use + bytes > machine.memory) return cudaErrorMemoryAllocation;
  machine.contexts.insert(machine.current_device);
  *out = std::memset(std::aligned_alloc(256, (bytes + 255) / 256 * 256), 0xff, bytes);
  allocations[static_cast<char*>(*out)] = {bytes, device};
  bytes_in_use += device >= 0 ? bytes : 0;
  ++machine.open_objects;
  return cudaSuccess;
}

cudaError_t release(void* pointer, bool on_device) {
  require(is_idle(), "wait for the device before freeing");
  const auto found = allocations.find(static_cast<char*>(pointer));
  require(found != allocations.end() && (found->second.device >= 0) == on_device,
          "free what was allocated");
  require(!on_device || found->second.device == machine.current_device,
          "free on the device that has the memory");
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
  if (!is_on_device(from)) machine.bytes_uploaded += width * height;
  if (find(from) == nullptr) enter_stream(stream);
  return cudaSuccess;
}

cudaError_t launch(const Grid& grid, void** arguments, cudaStream_t stream) {
  using snipe::cuda::Work;
  require(grid.blocks.x > 0 && grid.blocks.y > 0 && grid.blocks.y <= 65'535 &&
              grid.threads % 32 == 0 && grid.threads > 0 && grid.threads <= 256,
          "a launch's shape");
  const std::size_t unasked = std::min(machine.shared_bytes, 48 * 1024);
  require(grid.shared_bytes <= std::max(machine.shared_limits[grid.kernel], unasked),
          "the limit of shared memory");
  const Work work = *static_cast<Work*>(arguments[0]);
  const snipe::Group& g = work.group;
  const snipe::cuda::LibraryBuffers& b = work.buffers;
  for (const void* pointer : std::initializer_list<const void*>{
           g.state, g.window, g.features, g.scratch, g.tallies, work.samples.offsets, work.records,
           work.samples.offsets == nullptr ? work.samples.values : nullptr, work.exchange,
           work.bad_value, work.sizes, b.systems, b.solutions, b.solve_info, b.square, b.sigma, b.v,
           b.svd_info}) {
    if (pointer == nullptr) continue;
    require_on_device(pointer, 1);
    require(find(pointer)->second.device == machine.current_device,
            "launch on the device that has the memory");
  }
  const auto function = reinterpret_cast<void (*)(const Work&)>(const_cast<void*>(grid.kernel));
  enqueue(stream, [=] {
    run_grid(grid, [&] { function(work); });
    if (machine.after_kernel) machine.after_kernel(work);
  });
  return cudaSuccess;
}

}  // namespace

bool fails(const char* name) {
  ++machine.calls_by_name[name];
  const long call = machine.calls++;
  return call == machine.failing_call || (machine.fault_is_sticky && call > machine.failing_call);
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

bool is_on_device(const void* pointer) {
  const auto* const found = find(pointer);
  return found != nullptr && found->second.device >= 0;
}

}  // namespace emulator

using namespace emulator;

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

// The next two are called in destructors, and do not fail.
cudaError_t cudaGetDevice(int* device) {
  *device = machine.current_device;
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
  if (device < 0 || device >= machine.devices) return cudaErrorInvalidDevice;
  machine.contexts.insert(device);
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
  machine.contexts.insert(machine.current_device);
  return cudaSuccess;
}

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  MAY_FAIL;
  machine.contexts.insert(machine.current_device);
  *total = machine.memory;
  *free = machine.memory - bytes_in_use;
  return cudaSuccess;
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* pointer) {
  MAY_FAIL;
  machine.contexts.insert(machine.current_device);
  const auto* const found = find(pointer);
  attributes->device = found != nullptr ? found->second.device : -1;
  attributes->type = attributes->device >= 0 ? cudaMemoryTypeDevice
                     : found != nullptr      ? cudaMemoryTypeHost
                                             : cudaMemoryTypeUnregistered;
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
                             std::size_t shared, cudaStream_t stream) {
  MAY_FAIL;
  return launch({kernel, {grid.x, grid.y}, block.x * block.y * block.z, shared, false}, arguments,
                stream);
}

cudaError_t cudaLaunchCooperativeKernel(const void* kernel, dim3 grid, dim3 block, void** arguments,
                                        std::size_t shared, cudaStream_t stream) {
  MAY_FAIL;
  require(grid.x * grid.y <= 2U * machine.multiprocessors,
          "all blocks of a cooperative launch fit at once");
  return launch({kernel, {grid.x, grid.y}, block.x * block.y * block.z, shared, true}, arguments,
                stream);
}

cudaError_t cudaFuncSetAttribute(const void* kernel, cudaFuncAttribute which, int value) {
  MAY_FAIL;
  require(which == cudaFuncAttributeMaxDynamicSharedMemorySize && value <= machine.shared_bytes,
          "a kernel's attribute");
  machine.shared_limits[kernel] = value;
  return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr which, int /*device*/) {
  MAY_FAIL;
  const std::map<cudaDeviceAttr, int> known{
      {cudaDevAttrMultiProcessorCount, machine.multiprocessors},
      {cudaDevAttrMaxSharedMemoryPerBlockOptin, machine.shared_bytes},
      {cudaDevAttrMaxSharedMemoryPerMultiprocessor, machine.shared_bytes + 1024},
      {cudaDevAttrReservedSharedMemoryPerBlock, 1024},
      {cudaDevAttrComputeCapabilityMajor, machine.capability / 10},
      {cudaDevAttrComputeCapabilityMinor, machine.capability % 10},
      {cudaDevAttrCooperativeLaunch, 1}};
  *value = known.at(which);
  return cudaSuccess;
}

cudaError_t cudaGetDriverEntryPointByVersion(const char* name, void** function,
                                             unsigned /*version*/, unsigned long long /*flags*/,
                                             cudaDriverEntryPointQueryResult* /*result*/) {
  require(std::string(name) == "cuDevicePrimaryCtxGetState", "the one function of the driver");
  *function = reinterpret_cast<void*>(+[](CUdevice device, unsigned* /*flags*/, int* active) {
    *active = machine.contexts.contains(device) ? 1 : 0;
    return CUDA_SUCCESS;
  });
  return cudaSuccess;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
