// Each precision is a source of its own, so that they compile side by side.

#include "cuda/fused.cuh"

template <>
snipe::cuda::Kernel snipe::cuda::fused_kernel<float>(Method method) {
  return SNIPE_TARGET::fused_kernel_of<float>(method);
}
