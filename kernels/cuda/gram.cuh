// Stage 1, Gram: the systems ŜᵀP_ωŜ + λI and Ŝᵀy of all samples of all trackers, in one launch.
// Stage 2 ends here too, once cuBLAS has factored and solved them.
#pragma once

#include "cuda/thread.cuh"

namespace snipe::SNIPE_TARGET {

/// One system, in the libraries' buffers.
template <class T>
struct System {
  Matrix<T> matrix;
  Matrix<T> solutions;
  Arena<T> spare;
  Matrix<T> gram;
  Vector<T> rhs;
  int* info;

  __device__ System(const cuda::Work& work, Index number, Index systems, Index r)
      : matrix{static_cast<T*>(work.buffers.systems) + number * r * r, r, r, 1, r},
        solutions{static_cast<T*>(work.buffers.solutions) + number * r * (1 + r), r, 1 + r, 1, r},
        spare{static_cast<T*>(work.buffers.kept) + number, systems},
        gram(spare.matrix(r, r)),
        rhs(spare.vector(r)),
        info(work.buffers.solve_info + number) {}
};

/// A thread block takes one square of [Ŝ y]ᵀ P_ω Ŝ, for one sample of neighbouring trackers (x).
/// Each slice (y) sums over its share of the features, and the slices then meet in shared memory.
template <class Method>
SNIPE_GLOBAL gram_kernel(SNIPE_WORK work) {
  using T = typename Method::Value;
  constexpr int side = cuda::gram_side;
  __shared__ T partial[side * side][cuda::gram_slices][cuda::most_gram_lanes];

  const Index r = work.options.rank;
  const Index trackers = work.group.active;
  const Index tracker_tiles = (trackers + blockDim.x - 1) / blockDim.x;
  const Index squares = r / side + 1;
  const Index tracker = blockIdx.x % tracker_tiles * blockDim.x + threadIdx.x;
  const Index row = blockIdx.x / tracker_tiles % squares * side;
  const Index col = blockIdx.x / tracker_tiles / squares % squares * side;
  const Index j = blockIdx.x / tracker_tiles / squares / squares;
  if (col > row) return;  // the whole thread block

  const auto method = method_of<Method>(work, min(tracker, trackers - 1));
  const Matrix<T> factor = method.systems.factor;
  const DenseSample<T> sample = method.block[j];
  T sum[side][side] = {};
  for (Index i = threadIdx.y; i < factor.rows; i += cuda::gram_slices) {
    if (!sample[i].seen()) continue;
    const auto entry = [&](Index k) { return k < r ? factor(i, k) : sample[i].value(); };
    for (int a = 0; a < side; ++a) {
      for (int b = 0; b < side; ++b) sum[a][b] = mul_add(entry(row + a), entry(col + b), sum[a][b]);
    }
  }
  for (int k = 0; k < side * side; ++k)
    partial[k][threadIdx.y][threadIdx.x] = sum[k / side][k % side];
  __syncthreads();

  if (tracker >= trackers) return;
  const System<T> system(work, j * trackers + tracker, method.block.size * trackers, r);
  for (Index k = threadIdx.y; k < Index{side} * side; k += cuda::gram_slices) {
    const Index a = row + k / side;
    const Index b = col + k % side;
    if (a > r || b > a || b == r) continue;
    T total = 0;
    for (int slice = 0; slice < cuda::gram_slices; ++slice) total += partial[k][slice][threadIdx.x];
    if (a == r) {
      system.rhs[b] = system.solutions(b, 0) = total;
    } else {
      system.gram(a, b) = system.gram(b, a) = total;
      system.matrix(a, b) = system.matrix(b, a) = a == b ? method.systems.raised(total) : total;
      system.solutions(a, 1 + b) = system.solutions(b, 1 + a) = a == b ? 1 : 0;
    }
  }
}

/// One thread for each system. LU does not notice a matrix that is singular only up to rounding,
/// so those with small pivots are solved again.
template <class Method>
SNIPE_GLOBAL finish_solve_kernel(SNIPE_WORK work) {
  using T = typename Method::Value;
  const Index r = work.options.rank;
  const Index trackers = work.group.active;
  const Index systems = block_size(work.options, work.deed.clock) * trackers;
  if (thread_number() >= systems) return;
  const Index j = thread_number() / trackers;
  const Systems<T> out = method_of<Method>(work, thread_number() % trackers).systems;
  const System<T> system(work, thread_number(), systems, r);

  T smallest = all<T>(Limits<T>::huge);
  for (Index a = 0; a < r; ++a) smallest = min(abs(system.matrix(a, a)), smallest);
  if (*system.info != 0 || is_suspect(smallest, trace(system.gram) + all<T>(r) * *out.ridge)) {
    return solve_gram(out, j, system.gram, system.rhs, system.spare);
  }
  for (Index a = 0; a < r; ++a) out.weights(j, a) = system.solutions(a, 0);
  if (out.regular()) copy(out.inverses.square(j, r), system.solutions.t().part(1, r));
  finish_solve(out, j, system.gram, system.rhs, smallest, system.spare);
}

}  // namespace snipe::SNIPE_TARGET
