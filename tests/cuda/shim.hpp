// Included ahead of each .cu file, so that a host compiler takes the kernels unchanged.
#pragma once

#include <algorithm>

namespace emulator {

struct Coordinates {
  unsigned x = 0;
  unsigned y = 0;
};

struct Place {
  Coordinates thread;
  Coordinates block;
  Coordinates block_shape;
  Coordinates grid_shape;
};

/// Of the GPU thread that is running.
extern Place place;

/// Returns once every thread of the block has come here or has ended.
void barrier();

}  // namespace emulator

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming)
#define __global__
#define __device__
#define __host__
#define __grid_constant__
#define __launch_bounds__(...)
#define __shared__ static
#define __syncthreads emulator::barrier

inline const emulator::Coordinates& threadIdx = emulator::place.thread;
inline const emulator::Coordinates& blockIdx = emulator::place.block;
inline const emulator::Coordinates& blockDim = emulator::place.block_shape;
inline const emulator::Coordinates& gridDim = emulator::place.grid_shape;

inline void atomicMin(unsigned long long* place, unsigned long long value) {
  *place = std::min(*place, value);
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
