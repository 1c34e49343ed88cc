// What the library asks of the GPU beyond what every back end provides.
#pragma once

#include "backends/backend.hpp"
#include "backends/function_ref.hpp"

namespace snipe {

inline bool is_gpu(Backend backend) {
  return backend == Backend::cuda || backend == Backend::cuda_fused;
}

/// The most columns of a matrix in cuSOLVER's batched SVD.
inline constexpr Index widest_batched_svd = 32;

struct GpuFacts {
  int devices;  ///< That this process can see.
  int multiprocessors;
  int floats_to_a_double;  ///< Its speed of arithmetic in float, over that in double.
};

/// Serves `cuda` and `cuda-fused`. Of the first four calls, only `device_holding` opens a context.
class GpuProvider : public Provider {
 public:
  /// The device for a process that names none. `rank_on_node` is that of its team, or -1.
  [[nodiscard]] virtual int default_device(int rank_on_node) const = 0;
  /// Throws std::invalid_argument if it is no device's memory.
  [[nodiscard]] virtual int device_holding(const void* memory) const = 0;
  [[nodiscard]] virtual GpuFacts facts(int device) const = 0;
  [[nodiscard]] virtual TeamShape team_for(const Task& task) const = 0;

  /// Whether the device gives each struct that it shares with the host the same size.
  [[nodiscard]] virtual bool agrees_on_sizes(const Execution& execution) const = 0;
  /// Calls use(a copy of the bytes on the device), and then copies them back.
  virtual void on_device(const Execution& execution, std::span<std::byte> bytes,
                         FunctionRef<void*> use) const = 0;
};

/// Throws std::runtime_error with the reason if it cannot load.
const GpuProvider& cuda_provider();

}  // namespace snipe
