// What a block of the `cuda` pipeline does between the calls of cuBLAS and cuSOLVER. It gathers
// what it hands to them in shared memory, and writes it in whole lines.
#pragma once

#include "cuda/resident.cuh"

namespace snipe::SNIPE_TARGET {

/// This tracker's `rows` rows of a library's buffer, each of which holds one small matrix.
template <class T>
SNIPE_INLINE Matrix<T> rows_of(const cuda::Work& work, void* buffer, Index rows, Index cols) {
  return {static_cast<T*>(buffer) + tracker_of(work) * rows * cols, rows, cols, cols, 1};
}

template <class T>
SNIPE_INLINE Matrix<T> solutions_of(const cuda::Work& work, const Systems<T>& systems) {
  const Index r = systems.factor.cols;
  return rows_of<T>(work, work.buffers.solutions, systems.weights.rows,
                    systems.regular() ? r + r * r : r);
}

/// Stage 1: ŜᵀP_ωŜ + λI and Ŝᵀy for all samples. Each system's trace waits in its gradient.
template <class Step, class T = typename Step::Value>
SNIPE_KERNEL void hand_over_systems(const cuda::Work& work, const Step& step) {
  run_stages<Stage::prepare, Stage::prepare>(step);
  const Systems<T>& systems = step.systems;
  const Index r = systems.factor.cols;
  Arena<T> spare = step.solve_scratch;
  const Matrix<T> grams = carve_grams(step.block.size, r, spare);
  form_grams(grams, systems.weights, systems.factor, step.block);
  Team::each(grams.rows, [&, raised = systems.raising()](Index j) {
    const Matrix<T> system = grams.square(j, r);
    SNIPE_FOR (Index k = 0; k < r; ++k) system(k, k) = raised(system(k, k));
    systems.gradient(j, 0) = trace(system);
  });
  assign(rows_of<T>(work, work.buffers.systems, grams.rows, r * r), [&](Index j, Index k) {
    const Index a = k / r;
    return grams(j, max(k, (k - a * r) * r + a));  // from the lower triangle
  });
  const Matrix<T> solutions = solutions_of(work, systems);
  copy(solutions.left(r), systems.weights);
  assign(solutions.columns(r, solutions.cols - r),
         [&](Index, Index k) { return T(k % (r + 1) == 0 ? 1 : 0); });
}

/// Ends stage 2. LU does not notice a matrix that is singular only up to rounding, so those with
/// small pivots are solved again.
template <class Step, class T = typename Step::Value>
SNIPE_KERNEL void take_solutions(const cuda::Work& work, const Step& step) {
  const Systems<T>& systems = step.systems;
  const Index r = systems.factor.cols;
  const Matrix<T> solutions = solutions_of(work, systems);
  const Matrix<T> factors = rows_of<T>(work, work.buffers.systems, solutions.rows, r * r);
  copy(systems.weights, solutions.left(r));
  if (systems.regular()) copy(systems.inverses, solutions.columns(r, r * r));
  const bool has_marks = some(factors.rows, [&](Index j) {
    T smallest = all<T>(Limits<T>::huge);
    SNIPE_FOR (Index k = 0; k < r; ++k) smallest = min(abs(factors(j, k * (r + 1))), smallest);
    const T size = systems.gradient(j, 0);
    const bool failed = work.buffers.solve_info[tracker_of(work) * factors.rows + j] != 0;
    SNIPE_FOR (Index k = 0; k < r && size == 0; ++k) systems.weights(j, k) = 0;
    return !check_weights(&systems.weights(j, 0), &systems.gradient(j, 0), r, *systems.ridge,
                          size != 0 && (failed || is_suspect(smallest, size)));
  });
  if (has_marks) solve_marked(step.block, systems, step.solve_scratch);
}

/// The trace of RᵀR; or 0 if that is not finite, or next to nothing.
template <class T>
SNIPE_INLINE T size_of_square(Matrix<T> square) {
  const T size = sum_over(square.rows, [&](Index k) { return square(k, k); });
  return is_finite(size) && inverse_or_zero(size) > 0 ? size : 0;
}

/// Stage 3, and RᵀR, which has R's right singular vectors. Jacobi's method would not end on one
/// that is zero or not finite, so the identity takes the place of those.
template <class Step, class T = typename Step::Value>
SNIPE_KERNEL void hand_over_square(const cuda::Work& work, const Step& step) {
  take_solutions(work, step);
  run_stages<Stage::fill, Stage::fill>(step);
  step.square();
  const Matrix<T> square = step.filled.vectors;
  const Matrix<T> out = rows_of<T>(work, work.buffers.square, square.rows, square.rows);
  const T size = size_of_square(square);
  size > 0 ? copy_scaled(out, square, 1 / size) : reset(out, 1);
}

/// Ends stage 4. Our own SVD takes over if the library got a stand-in, or did not converge.
template <class Step, class T = typename Step::Value>
SNIPE_KERNEL void take_svd(const cuda::Work& work, const Step& step) {
  const cuda::LibraryBuffers& buffers = work.buffers;
  const Filled<T>& filled = step.filled;
  const Index m = filled.sigma.size;
  const T size = size_of_square(filled.vectors);
  if (size > 0 && buffers.svd_info[tracker_of(work)] == 0) {
    copy_scaled(as_row(filled.sigma), rows_of<T>(work, buffers.sigma, 1, m), size);
    copy(filled.vectors, rows_of<T>(work, buffers.v, m, m));
    finish_block_svd(step.block, filled, step.context.scratch);
  } else {
    svd_of_square(step.block, filled, step.context.scratch);
  }
}

}  // namespace snipe::SNIPE_TARGET
