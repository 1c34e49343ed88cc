// Gives the Python tests memory on the emulated GPU.

#include <cuda_runtime_api.h>

#include "snipe/options.hpp"

extern "C" SNIPE_API void* emulated_memory(std::size_t bytes) {
  void* memory = nullptr;
  cudaMalloc(&memory, bytes);
  return memory;
}
