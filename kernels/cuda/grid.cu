// The kernels for a team that spans thread blocks. Such a team keeps nothing but its views in
// shared memory, so these have no compiled sizes; and no other kernel pays for its barrier.

#define SNIPE_GRID
#include "cuda/fused.cuh"

snipe::cuda::Kernel snipe::cuda::grid_kernel(Method method, Precision precision) {
  using SNIPE_TARGET::fused_kernel_of;
  return precision == Precision::float32 ? fused_kernel_of<float>(method)
                                         : fused_kernel_of<double>(method);
}
