#include "backends/cuda/pipeline.hpp"

#include <limits>

#include "backends/cuda/libraries.hpp"
#include "backends/gpu.hpp"
#include "backends/host_memory.hpp"
#include "methods/methods.hpp"

namespace snipe::cuda {

namespace {

constexpr Index most_elements = std::numeric_limits<int>::max();

/// The sizes of one tracker's matrices, at their largest.
struct Shape {
  explicit Shape(const Options& options)
      : r(options.rank),
        b(options.window),
        m(portable::Methods::needs(options, 1).block),
        right_sides(portable::Methods::facts(options).has_loadings ? 1 + r : 1) {}

  Index r;
  Index b;
  Index m;
  Index right_sides;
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
      : values(queue.allocate(count * size * Index{sizeof(T)})),
        pointers(queue.allocate(count * Index{sizeof(T*)})) {
    std::vector<T*> addresses(count);
    for (Index k = 0; k < count; ++k) addresses[k] = values.data<T>() + k * size;
    queue.copy(pointers.data(), addresses.data(), pointers.size);
    queue.wait();
  }
  [[nodiscard]] T* const* from(Index first) const { return pointers.data<T*>() + first; }

  Buffer values;
  Buffer pointers;
};

template <class T>
class TypedPipeline final : public Pipeline {
 public:
  TypedPipeline(const Task& task, const Queue& queue, const Teams& teams, Index trackers)
      : queue_(queue),
        teams_(teams),
        shape_(task.options),
        systems_(queue, trackers * shape_.b, shape_.r * shape_.r),
        solutions_(queue, trackers * shape_.b, shape_.r * shape_.right_sides),
        pivots_(array_of<int>(trackers * shape_.b * shape_.r)),
        solve_info_(array_of<int>(trackers * shape_.b)),
        svd_input_(array_of<T>(trackers * shape_.m * shape_.m)),
        u_(queue.allocate(svd_input_.size)),
        sigma_(array_of<T>(trackers * shape_.m)),
        v_(array_of<T>(trackers * shape_.m * shape_.m)),
        svd_info_(array_of<int>(trackers)) {
    constexpr int most_sweeps = 100;
    check(cublasSetStream(blas_.get(), queue.stream()), "cublasSetStream");
    check(cusolverDnSetStream(solver_.get(), queue.stream()), "cusolverDnSetStream");
    check(cusolverDnXgesvdjSetMaxSweeps(jacobi_.get(), most_sweeps),
          "cusolverDnXgesvdjSetMaxSweeps");
    check(cusolverDnXgesvdjSetSortEig(jacobi_.get(), 1), "cusolverDnXgesvdjSetSortEig");
  }

  [[nodiscard]] LibraryBuffers buffers() const override {
    return {systems_.values.data(),  solutions_.values.data(),
            solve_info_.data<int>(), svd_input_.data(),
            sigma_.data(),           v_.data(),
            svd_info_.data<int>()};
  }

  void solve_and_decompose(Work work) override {
    const Index trackers = work.group.active;
    const Index b = portable::Methods::with(work.options, [&](auto method) {
      return method.block_size(work.options, work.progress.clock);
    });
    const auto m = static_cast<int>(b + (shape_.m - shape_.b));
    solve(trackers * b);
    work.operations = 0;
    work.before = Library::solve;
    work.after = Library::svd;
    teams_.launch(work);
    m > widest_batched_svd ? decompose_each(trackers, m) : decompose_together(trackers, m);
  }

 private:
  using Call = Routines<T>;
  static constexpr cusolverEigMode_t with_vectors = CUSOLVER_EIG_MODE_VECTOR;

  template <class Element>
  [[nodiscard]] Buffer array_of(Index count) const {
    return queue_.allocate(count * Index{sizeof(Element)});
  }

  void solve(Index systems) {
    const auto r = static_cast<int>(shape_.r);
    in_slices(systems, shape_.r * shape_.right_sides, [&](Index first, int count) {
      int* const pivots = pivots_.data<int>() + first * r;
      int info = 0;
      check(Call::getrf(blas_.get(), r, systems_.from(first), r, pivots,
                        solve_info_.data<int>() + first, count),
            "cublas getrfBatched");
      check(Call::getrs(blas_.get(), CUBLAS_OP_N, r, static_cast<int>(shape_.right_sides),
                        systems_.from(first), r, pivots, solutions_.from(first), r, &info, count),
            "cublas getrsBatched");
      check_arguments(info, "cublas getrsBatched");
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

  void decompose_each(Index trackers, int m) {
    constexpr int economy = 1;
    for (Index k = 0; k < trackers; ++k) {
      T* const a = svd_input_.data<T>() + k * m * m;
      T* const sigma = sigma_.data<T>() + k * m;
      T* const v = v_.data<T>() + k * m * m;
      int size = 0;
      check(Call::gesvdj_size(solver_.get(), with_vectors, economy, m, m, a, m, sigma, u_.data<T>(),
                              m, v, m, &size, jacobi_.get()),
            "cusolver gesvdj_bufferSize");
      check(Call::gesvdj(solver_.get(), with_vectors, economy, m, m, a, m, sigma, u_.data<T>(), m,
                         v, m, workspace(size), size, svd_info_.data<int>() + k, jacobi_.get()),
            "cusolver gesvdj");
    }
  }

  /// It grows on the first block of each size, and never again.
  T* workspace(int size) {
    if (size * Index{sizeof(T)} > workspace_.size) {
      workspace_ = array_of<T>(size);
    }
    return workspace_.data<T>();
  }

  const Queue& queue_;
  const Teams& teams_;
  Shape shape_;
  std::shared_ptr<cublasContext> blas_ =
      own(queue_.device(), cublasCreate, cublasDestroy, "cublasCreate");
  std::shared_ptr<cusolverDnContext> solver_ =
      own(queue_.device(), cusolverDnCreate, cusolverDnDestroy, "cusolverDnCreate");
  std::shared_ptr<gesvdjInfo> jacobi_ =
      own(queue_.device(), cusolverDnCreateGesvdjInfo, cusolverDnDestroyGesvdjInfo,
          "cusolverDnCreateGesvdjInfo");
  Matrices<T> systems_;
  Matrices<T> solutions_;
  Buffer pivots_;
  Buffer solve_info_;
  Buffer svd_input_;
  Buffer u_;
  Buffer sigma_;
  Buffer v_;
  Buffer svd_info_;
  Buffer workspace_;
};

}  // namespace

double pipeline_bytes_per_tracker(const Task& task) {
  const Shape s(task.options);
  const Index values = s.b * (s.r * (s.r + s.right_sides + 1) + 5) + s.m * (6 * s.m + 8);
  return static_cast<double>(values * bytes_of(task.precision));
}

std::unique_ptr<Pipeline> make_pipeline(const Task& task, const Queue& queue, const Teams& teams,
                                        Index capacity) {
  if (task.precision == Precision::float32)
    return std::make_unique<TypedPipeline<float>>(task, queue, teams, capacity);
  return std::make_unique<TypedPipeline<double>>(task, queue, teams, capacity);
}

}  // namespace snipe::cuda
