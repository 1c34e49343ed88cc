#include "backends/cuda/pipeline.hpp"

#include <limits>

#include "backends/cuda/libraries.hpp"
#include "backends/host_memory.hpp"
#include "methods/methods.hpp"

namespace snipe::cuda {

namespace {

constexpr Index most_elements = std::numeric_limits<int>::max();
constexpr Index widest_batched_svd = 32;

/// The sizes of one tracker's matrices, at their largest.
struct Shape {
  explicit Shape(const Task& task)
      : r(task.options.rank),
        b(task.options.window),
        m(portable::widest_block(task.options)),
        rows(std::max(task.options.features, m)),
        skips_qr(task.count <= 8 && rows >= 32 * std::max(m, widest_batched_svd)),
        svd_rows(skips_qr ? rows : m) {}

  Index r;
  Index b;
  Index m;
  Index rows;
  bool skips_qr;  ///< The batched QR is made for many small matrices; a few tall ones go to gesvdj.
  Index svd_rows;
};

/// Calls call(first, count) on as many matrices at a time as the libraries take.
template <class Call>
void in_slices(Index matrices, Index elements_each, Call call) {
  const Index most = std::clamp<Index>(most_elements / (4 * elements_each), 1, 16'384);
  for (Index first = 0; first < matrices; first += most)
    call(first, static_cast<int>(std::min(most, matrices - first)));
}

/// Matrices of one size, and the array of pointers by which cuBLAS finds them.
template <class T>
struct Matrices {
  Matrices(const Queue& queue, Index count, Index size)
      : values(count * size * Index{sizeof(T)}), pointers(count * Index{sizeof(T*)}) {
    std::vector<T*> addresses(count);
    for (Index k = 0; k < count; ++k) addresses[k] = values.data<T>() + k * size;
    queue.copy(pointers.data(), addresses.data(), pointers.size());
    queue.wait();
  }
  [[nodiscard]] T* const* from(Index first) const { return pointers.data<T*>() + first; }

  Buffer values;
  Buffer pointers;
};

template <class T>
class TypedPipeline final : public Pipeline {
 public:
  TypedPipeline(const Task& task, const Queue& queue, Index trackers)
      : queue_(queue),
        precision_(task.precision),
        shape_(task),
        systems_(queue, trackers * shape_.b, shape_.r * shape_.r),
        solutions_(queue, trackers * shape_.b, shape_.r * (1 + shape_.r)),
        blocks_(queue, trackers, shape_.rows * shape_.m),
        reflectors_(queue, trackers, shape_.m),
        kept_(array_of<T>(trackers * shape_.b * kept_per_system(shape_.r))),
        pivots_(array_of<int>(trackers * shape_.b * shape_.r)),
        solve_info_(array_of<int>(trackers * shape_.b)),
        svd_input_(array_of<T>(trackers * shape_.svd_rows * shape_.m)),
        u_(svd_input_.size()),
        sigma_(array_of<T>(trackers * shape_.m)),
        v_(array_of<T>(trackers * shape_.m * shape_.m)),
        svd_info_(array_of<int>(trackers)),
        screened_(array_of<Screened>(trackers)) {
    constexpr int most_sweeps = 100;
    check(cublasSetStream(blas_.get(), queue.stream()), "cublasSetStream");
    check(cusolverDnSetStream(solver_.get(), queue.stream()), "cusolverDnSetStream");
    check(cusolverDnXgesvdjSetMaxSweeps(jacobi_.get(), most_sweeps),
          "cusolverDnXgesvdjSetMaxSweeps");
    check(cusolverDnXgesvdjSetSortEig(jacobi_.get(), 1), "cusolverDnXgesvdjSetSortEig");
  }

  void step(Work work) override {
    const Index trackers = work.group.active;
    const Index b = portable::block_size(work.options, work.deed.clock);
    const Index m = b + (shape_.m - shape_.b);
    work.buffers = {systems_.values.data(),
                    solutions_.values.data(),
                    kept_.data(),
                    solve_info_.data<int>(),
                    blocks_.values.data(),
                    svd_input_.data(),
                    sigma_.data(),
                    v_.data(),
                    svd_info_.data<int>(),
                    screened_.data<Screened>(),
                    shape_.rows,
                    shape_.rows * shape_.m,
                    shape_.skips_qr ? shape_.rows : m};
    const auto kernel = [&](Stage stage) { return stage_kernel(stage, work.options, precision_); };
    const Index lanes = std::min<Index>(trackers, most_gram_lanes);
    const Index squares = shape_.r / gram_side + 1;

    queue_.launch(kernel(Stage::prepare), trackers, work);
    queue_.launch(kernel(Stage::gram), (trackers + lanes - 1) / lanes * squares * squares * b,
                  dim3(static_cast<unsigned>(lanes), gram_slices), work);
    solve(trackers * b, portable::is_probabilistic(work.options));
    queue_.launch(kernel(Stage::finish_solve), trackers * b, work);
    queue_.launch(kernel(Stage::fill), trackers, work);
    queue_.launch(kernel(Stage::form_block), trackers * shape_.rows, work);
    if (!shape_.skips_qr) reduce_to_triangles(trackers, static_cast<int>(m));
    queue_.launch(kernel(Stage::screen), trackers, work);
    if (shape_.skips_qr || m > widest_batched_svd) {
      decompose_each(trackers, static_cast<int>(work.buffers.svd_rows), static_cast<int>(m));
    } else {
      decompose_together(trackers, static_cast<int>(m));
    }
    queue_.launch(kernel(Stage::accept), trackers, work);
  }

 private:
  using Call = Routines<T>;
  static constexpr cusolverEigMode_t with_vectors = CUSOLVER_EIG_MODE_VECTOR;

  template <class Element>
  static Buffer array_of(Index count) {
    return Buffer(count * Index{sizeof(Element)});
  }

  void solve(Index systems, bool inverts) {
    const auto r = static_cast<int>(shape_.r);
    in_slices(systems, shape_.r * (1 + shape_.r), [&](Index first, int count) {
      int* const pivots = pivots_.data<int>() + first * r;
      int info = 0;
      check(Call::getrf(blas_.get(), r, systems_.from(first), r, pivots,
                        solve_info_.data<int>() + first, count),
            "cublas getrfBatched");
      check(Call::getrs(blas_.get(), CUBLAS_OP_N, r, inverts ? 1 + r : 1, systems_.from(first), r,
                        pivots, solutions_.from(first), r, &info, count),
            "cublas getrsBatched");
      check_arguments(info, "cublas getrsBatched");
    });
  }

  /// R = Q T, and T has the singular values and right singular vectors of R.
  void reduce_to_triangles(Index trackers, int m) {
    const auto rows = static_cast<int>(shape_.rows);
    in_slices(trackers, shape_.rows * shape_.m, [&](Index first, int count) {
      int info = 0;
      check(Call::geqrf(blas_.get(), rows, m, blocks_.from(first), rows, reflectors_.from(first),
                        &info, count),
            "cublas geqrfBatched");
      check_arguments(info, "cublas geqrfBatched");
    });
  }

  void decompose_together(Index trackers, int m) {
    in_slices(trackers, Index{m} * m, [&](Index first, int count) {
      T* const a = svd_input_.data<T>() + first * m * m;
      T* const sigma = sigma_.data<T>() + first * m;
      T* const v = v_.data<T>() + first * m * m;
      int size = 0;
      check(Call::gesvdj_batched_size(solver_.get(), with_vectors, m, m, a, m, sigma, u_.data<T>(),
                                      m, v, m, &size, jacobi_.get(), count),
            "cusolver gesvdjBatched_bufferSize");
      check(Call::gesvdj_batched(solver_.get(), with_vectors, m, m, a, m, sigma, u_.data<T>(), m, v,
                                 m, workspace(size), size, svd_info_.data<int>() + first,
                                 jacobi_.get(), count),
            "cusolver gesvdjBatched");
    });
  }

  void decompose_each(Index trackers, int rows, int m) {
    constexpr int economy = 1;
    for (Index k = 0; k < trackers; ++k) {
      T* const a = svd_input_.data<T>() + k * rows * m;
      T* const sigma = sigma_.data<T>() + k * m;
      T* const v = v_.data<T>() + k * m * m;
      int size = 0;
      check(Call::gesvdj_size(solver_.get(), with_vectors, economy, rows, m, a, rows, sigma,
                              u_.data<T>(), rows, v, m, &size, jacobi_.get()),
            "cusolver gesvdj_bufferSize");
      check(
          Call::gesvdj(solver_.get(), with_vectors, economy, rows, m, a, rows, sigma, u_.data<T>(),
                       rows, v, m, workspace(size), size, svd_info_.data<int>() + k, jacobi_.get()),
          "cusolver gesvdj");
    }
  }

  /// It grows on the first block of each size, and never again.
  T* workspace(int size) {
    if (size * Index{sizeof(T)} > workspace_.size()) {
      queue_.wait();
      workspace_ = array_of<T>(size);
    }
    return workspace_.data<T>();
  }

  const Queue& queue_;
  Precision precision_;
  Shape shape_;
  std::shared_ptr<cublasContext> blas_ = own(cublasCreate, cublasDestroy, "cublasCreate");
  std::shared_ptr<cusolverDnContext> solver_ =
      own(cusolverDnCreate, cusolverDnDestroy, "cusolverDnCreate");
  std::shared_ptr<gesvdjInfo> jacobi_ =
      own(cusolverDnCreateGesvdjInfo, cusolverDnDestroyGesvdjInfo, "cusolverDnCreateGesvdjInfo");
  Matrices<T> systems_;
  Matrices<T> solutions_;
  Matrices<T> blocks_;
  Matrices<T> reflectors_;
  Buffer kept_;
  Buffer pivots_;
  Buffer solve_info_;
  Buffer svd_input_;
  Buffer u_;
  Buffer sigma_;
  Buffer v_;
  Buffer svd_info_;
  Buffer screened_;
  Buffer workspace_;
};

}  // namespace

double pipeline_bytes_per_tracker(const Task& task) {
  const Shape s(task);
  if (s.rows * s.m > most_elements) {
    throw std::length_error("features x block is beyond cuSOLVER's limit of 2^31; use cuda-fused");
  }
  const Index values = s.b * (kept_per_system(s.r) + 2 * s.r * (1 + s.r) + 5) +
                       s.m * (s.rows + 4 * s.svd_rows + s.m + 8);
  return static_cast<double>(values * bytes_of(task.precision));
}

std::unique_ptr<Pipeline> make_pipeline(const Task& task, const Queue& queue, Index capacity) {
  if (task.precision == Precision::float32)
    return std::make_unique<TypedPipeline<float>>(task, queue, capacity);
  return std::make_unique<TypedPipeline<double>>(task, queue, capacity);
}

}  // namespace snipe::cuda
