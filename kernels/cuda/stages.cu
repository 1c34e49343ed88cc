// The kernels of the `cuda` pipeline, which lie between the calls of cuBLAS and cuSOLVER. They
// gather what they hand to the libraries in shared memory, and write it in whole lines.

#include "cuda/resident.cuh"

namespace snipe::SNIPE_TARGET {

namespace {

/// This tracker's `rows` rows of a library's buffer, each of which holds one small matrix.
template <class T>
SNIPE_INLINE Matrix<T> rows_of(const cuda::Work& work, void* buffer, Index rows, Index cols) {
  return {static_cast<T*>(buffer) + tracker_of(work) * rows * cols, rows, cols, cols, 1};
}

/// This tracker's first m columns, as rows.
template <class T>
SNIPE_INLINE Matrix<T> columns_of(const cuda::Work& work, const cuda::Slabs& slabs, Index m) {
  return rows_of<T>(work, slabs.values, slabs.cols, slabs.count * slabs.height).top(m);
}

template <class T>
SNIPE_INLINE Matrix<T> solutions_of(const cuda::Work& work, const Systems<T>& systems) {
  const Index r = systems.factor.cols;
  return rows_of<T>(work, work.buffers.solutions, systems.weights.rows,
                    systems.regular() ? r + r * r : r);
}

/// Brings the tracker in, as the stage before left it.
template <class Method, class T>
SNIPE_INLINE const auto& enter(const cuda::Work& work, bool within_step) {
  using Here = Resident<T>;
  Here::set_up(work, MethodList<Method>::facts(work.options));
  Here::move_state(work, true);
  Here::move_window(true, within_step);
  const auto& step = build_step<Method, T>();
  if (within_step) Here::move_scratch(work, step.context.scratch, true);
  return step;
}

template <class Step>
SNIPE_INLINE void hand_on(const cuda::Work& work, const Step& step) {
  using Here = Resident<typename Step::Value>;
  Here::move_state(work, false);
  Here::move_window(false, true);
  Here::move_scratch(work, step.context.scratch, false);
}

/// Stage 1: ŜᵀP_ωŜ + λI and Ŝᵀy for all samples of all trackers. Each system's trace waits in its
/// gradient.
template <class Method, class T>
SNIPE_GLOBAL gram_kernel(SNIPE_WORK work) {
  const auto& step = enter<Method, T>(work, false);
  run_stages<Stage::prepare, Stage::prepare>(step);
  const Systems<T>& systems = step.systems;
  const Index r = systems.factor.cols;
  Arena<T> spare = step.solve_scratch;
  const Matrix<T> grams = carve_grams(step.block.size, r, spare);
  form_grams(grams, systems.weights, systems.factor, step.block);
  Team::each(grams.rows, [&](Index j) {
    const Matrix<T> system = grams.square(j, r);
    SNIPE_FOR (Index k = 0; k < r; ++k) system(k, k) = systems.raised(system(k, k));
    systems.gradient(j, 0) = trace(system);
  });
  copy(rows_of<T>(work, work.buffers.systems, grams.rows, r * r), grams);
  assign(solutions_of(work, systems), [&](Index j, Index k) {
    return k < r ? systems.weights(j, k) : T((k - r) % (r + 1) == 0 ? 1 : 0);
  });
  hand_on(work, step);
}

/// Ends stage 2. LU does not notice a matrix that is singular only up to rounding, so those with
/// small pivots are solved again.
template <class Step, class T = typename Step::Value>
SNIPE_KERNEL void take_solutions(const cuda::Work& work, const Step& step) {
  const Systems<T>& systems = step.systems;
  const Index r = systems.factor.cols;
  const Matrix<T> solutions = solutions_of(work, systems);
  Arena<T> spare = step.solve_scratch;
  const Matrix<T> factors = carve_grams(solutions.rows, r, spare);
  copy(factors, rows_of<T>(work, work.buffers.systems, factors.rows, r * r));
  Team::each(solutions.rows, solutions.cols, [&](Index j, Index k) {
    (k < r ? systems.weights(j, k) : systems.inverses(j, k - r)) = solutions(j, k);
  });
  Team::each(factors.rows, [&](Index j) {
    T smallest = all<T>(Limits<T>::huge);
    SNIPE_FOR (Index k = 0; k < r; ++k) smallest = min(abs(factors(j, k * (r + 1))), smallest);
    const T size = systems.gradient(j, 0);
    const bool failed = work.buffers.solve_info[tracker_of(work) * factors.rows + j] != 0;
    SNIPE_FOR (Index k = 0; k < r && size == 0; ++k) systems.weights(j, k) = 0;
    check_weights(systems, j, size != 0 && (failed || is_suspect(smallest, size)));
  });
  solve_marked(step.block, systems, step.solve_scratch);
}

/// R = Ŝ Cᵀ + E Dᵀ, with rows of zeros to fill its slabs.
template <class Step, class T = typename Step::Value>
SNIPE_KERNEL void form_block(const cuda::Work& work, const Step& step) {
  const Filled<T>& filled = step.filled;
  const Matrix<T> factor = step.systems.factor;
  const Matrix<T> columns = columns_of<T>(work, work.buffers.block, filled.sigma.size);
  Team::Cursor cursor = step.context.scratch.cursor;
  T* const near = cursor.take_fast<T>(columns.rows * columns.cols);
  Matrix<T> out = columns;
  if (near != nullptr) out.data = near;
  assign(out, [&](Index k, Index i) {
    return i < factor.rows ? dot(factor.row(i), filled.coefficients.row(k)) : T(0);
  });
  if (filled.mix.empty()) {
    Team::split(out.rows, factor.rows, [&](Index j, Team::Share share) {
      step.block[j].each([&](auto entry) { out(j, entry.feature) += entry.work; }, share);
    });
  } else {
    spread(out.t(), step.block, filled.mix.t());
  }
  if (near != nullptr) copy(columns, out);
}

/// Stage 3.
template <class Method, class T>
SNIPE_GLOBAL fill_kernel(SNIPE_WORK work) {
  const auto& step = enter<Method, T>(work, true);
  take_solutions(work, step);
  run_stages<Stage::fill, Stage::fill>(step);
  form_block(work, step);
  hand_on(work, step);
}

/// The triangles that QR left of the slabs, one below another, have the singular values and right
/// singular vectors of R. Returns this member's share of their squares.
template <class T>
SNIPE_INLINE T stack_triangles(const cuda::Work& work) {
  const cuda::LibraryBuffers& buffers = work.buffers;
  const Index m = buffers.m;
  const Matrix<T> from = columns_of<T>(work, buffers.block, m);
  const Matrix<T> to = columns_of<T>(work, buffers.stacked, m);
  T squares = 0;
  SNIPE_FOR (Index at = Team::rank(); at < m * to.cols; at += Team::size()) {
    const Index k = at / to.cols;
    const Index slab = at % to.cols / m;
    const Index i = at % to.cols % m;
    const T entry =
        slab < buffers.block.count && i <= k ? from(k, slab * buffers.block.height + i) : 0;
    squares = mul_add(entry, entry, squares);
    to.data[at] = entry;
  }
  return squares;
}

template <class T>
SNIPE_GLOBAL stack_kernel(SNIPE_WORK work) {
  stack_triangles<T>(work);
}

/// A warp copies the last triangle to the SVD's input. Jacobi's method would not end on a block
/// that is zero or not finite, so the identity takes the place of those.
template <class T>
SNIPE_GLOBAL screen_kernel(SNIPE_WORK work) {
  const cuda::LibraryBuffers& buffers = work.buffers;
  const T squares = Team::reduce(stack_triangles<T>(work), Plus{});
  const bool sound = squares > 0 && is_finite(squares);
  set(buffers.screened[tracker_of(work)], sound ? 0 : 1);
  reset(columns_of<T>(work, buffers.stacked, buffers.m), 1, sound);
}

/// Stage 5. Our own block SVD takes over from one that did not converge, or was not tried.
template <class Method, class T>
SNIPE_GLOBAL accept_kernel(SNIPE_WORK work) {
  const cuda::LibraryBuffers& buffers = work.buffers;
  const auto& step = enter<Method, T>(work, true);
  const Index m = step.filled.sigma.size;
  if (buffers.svd_info[tracker_of(work)] != 0 || buffers.screened[tracker_of(work)] != 0) {
    run_stages<Stage::decompose, Stage::decompose>(step);
  } else {
    copy(as_row(step.filled.sigma), rows_of<T>(work, buffers.sigma, 1, m));
    copy(step.filled.vectors, rows_of<T>(work, buffers.v, m, m));
  }
  run_stages<Stage::accept>(step);
  Resident<T>::move_state(work, false);
}

/// A method without a block SVD has none.
template <class T>
cuda::Kernel kernel_of(cuda::Stage stage, snipe::Method method) {
  return kernel_for(Methods{}, method, [=]<class Own>(Own) -> cuda::Kernel {
    if constexpr (Own::facts.has_block_svd) {
      const int views = Resident<T>::template bytes<StepOf<Own, TeamBlock<T>>>();
      const cuda::Kernel in_order[] = {kernel_at(gram_kernel<Own, T>, views),
                                       kernel_at(fill_kernel<Own, T>, views),
                                       kernel_at(stack_kernel<T>), kernel_at(screen_kernel<T>),
                                       kernel_at(accept_kernel<Own, T>, views)};
      return in_order[static_cast<int>(stage)];
    } else {
      return {};
    }
  });
}

}  // namespace

}  // namespace snipe::SNIPE_TARGET

snipe::cuda::Kernel snipe::cuda::stage_kernel(Stage stage, Method method, Precision precision) {
  using SNIPE_TARGET::kernel_of;
  return precision == Precision::float32 ? kernel_of<float>(stage, method)
                                         : kernel_of<double>(stage, method);
}
