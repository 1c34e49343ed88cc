// The kernels of the `cuda` pipeline, which lie between the calls of cuBLAS and cuSOLVER.

#include "cuda/gram.cuh"

namespace snipe::SNIPE_TARGET {

namespace {

using cuda::Screened;

template <class T>
__device__ Matrix<T> by_columns(void* buffer, Index offset, Index rows, Index cols) {
  return {static_cast<T*>(buffer) + offset, rows, cols, 1, rows};
}

template <class Method>
SNIPE_GLOBAL prepare_kernel(SNIPE_WORK work) {
  if (thread_number() < work.group.active)
    method_of<Method>(work, thread_number()).prepare(work.deed.clock);
}

template <class Method>
SNIPE_GLOBAL fill_kernel(SNIPE_WORK work) {
  if (thread_number() < work.group.active) method_of<Method>(work, thread_number()).fill();
}

/// R = Ŝ Cᵀ + E Dᵀ, one thread for each row. Rows of zeros make a wide block square.
template <class Method>
SNIPE_GLOBAL form_block_kernel(SNIPE_WORK work) {
  using T = typename Method::Value;
  const cuda::LibraryBuffers& buffers = work.buffers;
  const Index tracker = thread_number() % work.group.active;
  const Index i = thread_number() / work.group.active;
  if (i >= buffers.block_rows) return;
  const auto method = method_of<Method>(work, tracker);
  const Filled<T>& filled = method.filled;
  const auto block = by_columns<T>(buffers.blocks, tracker * buffers.block_step, buffers.block_rows,
                                   filled.sigma.size);
  for (Index k = 0; k < block.cols; ++k) {
    block(i, k) = 0;
    if (i >= work.options.features) continue;
    const Vector<T> residuals = method.block.work.t().row(i);
    block(i, k) = dot(method.systems.factor.row(i), filled.coefficients.row(k)) +
                  (filled.mix.empty() ? residuals[k] : dot(residuals, filled.mix.row(k)));
  }
}

/// Copies R, or the triangle that QR left of it, to the SVD's input. Jacobi's method would not end
/// on a block that is zero or not finite, so the identity takes the place of those.
template <class Method>
SNIPE_GLOBAL screen_kernel(SNIPE_WORK work) {
  using T = typename Method::Value;
  const cuda::LibraryBuffers& buffers = work.buffers;
  const Index tracker = thread_number();
  if (tracker >= work.group.active) return;
  const Index m = method_of<Method>(work, tracker).filled.sigma.size;
  const auto block =
      by_columns<T>(buffers.blocks, tracker * buffers.block_step, buffers.block_rows, m);
  const auto input =
      by_columns<T>(buffers.svd_input, tracker * buffers.svd_rows * m, buffers.svd_rows, m);
  T squares = 0;
  assign(input, [&](Index i, Index k) {
    const T entry = i <= k || input.rows > m ? block(i, k) : 0;
    squares = mul_add(entry, entry, squares);
    return entry;
  });
  buffers.screened[tracker] = !is_finite(squares) ? Screened::not_finite
                              : squares == 0      ? Screened::all_zero
                                                  : Screened::sound;
  reset(input, 1, buffers.screened[tracker] == Screened::sound);
}

/// An SVD that did not converge gives NaN, which `accept` counts as a degenerate block.
template <class Method>
SNIPE_GLOBAL accept_kernel(SNIPE_WORK work) {
  using T = typename Method::Value;
  const cuda::LibraryBuffers& buffers = work.buffers;
  const Index tracker = thread_number();
  if (tracker >= work.group.active) return;
  const auto method = method_of<Method>(work, tracker);
  const Index m = method.filled.sigma.size;
  const bool failed =
      buffers.svd_info[tracker] != 0 || buffers.screened[tracker] == Screened::not_finite;
  for (Index k = 0; k < m; ++k) {
    const T sigma = static_cast<T*>(buffers.sigma)[tracker * m + k];
    method.filled.sigma[k] = failed                                            ? missing<T>()
                             : buffers.screened[tracker] == Screened::all_zero ? 0
                                                                               : sigma;
  }
  copy(method.filled.vectors, by_columns<T>(buffers.v, tracker * m * m, m, m).t());
  reset(method.filled.vectors, 1, !failed);
  method.accept(work.deed.clock);
}

template <class Method>
const void* kernel_of(cuda::Stage stage) {
  void (*const in_order[])(cuda::Work) = {prepare_kernel<Method>,      gram_kernel<Method>,
                                          finish_solve_kernel<Method>, fill_kernel<Method>,
                                          form_block_kernel<Method>,   screen_kernel<Method>,
                                          accept_kernel<Method>};
  return address_of(in_order[static_cast<int>(stage)]);
}

template <class T>
const void* kernel_of(cuda::Stage stage, const Options& options) {
  return is_algorithm_one(options) ? kernel_of<Snipe<Dense<T>>>(stage)
                                   : kernel_of<SnipeMemory<Dense<T>>>(stage);
}

}  // namespace

}  // namespace snipe::SNIPE_TARGET

const void* snipe::cuda::stage_kernel(Stage stage, const Options& options, Precision precision) {
  using SNIPE_TARGET::kernel_of;
  return precision == Precision::float32 ? kernel_of<float>(stage, options)
                                         : kernel_of<double>(stage, options);
}
