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
  explicit Shape(const Task& task)
      : r(task.options.rank),
        b(task.options.window),
        m(portable::Methods::needs(task.options, 1).block),
        right_sides(portable::Methods::facts(task.options).has_loadings ? 1 + r : 1) {
    // The batched QR is made for many short matrices. A tall one is cut in slabs, and their
    // triangles are stacked and reduced in turn.
    const Index tallest = std::max(slab_rows, 8 * m);
    for (Index rows = std::max(task.options.features, m); levels.empty() || rows > m;) {
      const Index count = (rows + tallest - 1) / tallest;
      const Index height = ((rows + count - 1) / count + 7) / 8 * 8;
      levels.push_back(
          {nullptr, static_cast<int>(count), static_cast<int>(height), static_cast<int>(m)});
      rows = count * m;
    }
  }

  Index r;
  Index b;
  Index m;
  Index right_sides;
  std::vector<Slabs> levels;
};

Index rows_of(const Slabs& slabs) { return Index{slabs.count} * slabs.height; }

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
  /// Each is cut in `slabs` of equal rows, by columns of `rows`.
  Matrices(const Queue& queue, Index count, Index size, Index slabs = 1, Index rows = 0)
      : values(queue.allocate(count * size * Index{sizeof(T)})),
        pointers(queue.allocate(count * slabs * Index{sizeof(T*)})) {
    std::vector<T*> addresses(count * slabs);
    for (Index k = 0; k < count * slabs; ++k)
      addresses[k] = values.data<T>() + k / slabs * size + k % slabs * (rows / slabs);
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
        method_(task.options.method),
        precision_(task.precision),
        shape_(task),
        systems_(queue, trackers * shape_.b, shape_.r * shape_.r),
        solutions_(queue, trackers * shape_.b, shape_.r * shape_.right_sides),
        reflectors_(queue, trackers * shape_.levels[0].count, shape_.m),
        pivots_(array_of<int>(trackers * shape_.b * shape_.r)),
        solve_info_(array_of<int>(trackers * shape_.b)),
        svd_input_(array_of<T>(trackers * shape_.m * shape_.m)),
        u_(queue.allocate(svd_input_.size)),
        sigma_(array_of<T>(trackers * shape_.m)),
        v_(array_of<T>(trackers * shape_.m * shape_.m)),
        svd_info_(array_of<int>(trackers)),
        screened_(array_of<int>(trackers)) {
    for (Slabs& slabs : shape_.levels) {
      blocks_.emplace_back(queue, trackers, rows_of(slabs) * shape_.m, slabs.count, rows_of(slabs));
      slabs.values = blocks_.back().values.data();
    }
    constexpr int most_sweeps = 100;
    check(cublasSetStream(blas_.get(), queue.stream()), "cublasSetStream");
    check(cusolverDnSetStream(solver_.get(), queue.stream()), "cusolverDnSetStream");
    check(cusolverDnXgesvdjSetMaxSweeps(jacobi_.get(), most_sweeps),
          "cusolverDnXgesvdjSetMaxSweeps");
    check(cusolverDnXgesvdjSetSortEig(jacobi_.get(), 1), "cusolverDnXgesvdjSetSortEig");
  }

  void step(Work work) override {
    const Index trackers = work.group.active;
    const Index b = portable::Methods::with(work.options, [&](auto method) {
      return method.block_size(work.options, work.progress.clock);
    });
    const auto m = static_cast<int>(b + (shape_.m - shape_.b));
    work.buffers = {
        systems_.values.data(), solutions_.values.data(),     solve_info_.data<int>(), m,
        shape_.levels[0],       {svd_input_.data(), 1, m, m}, sigma_.data(),           v_.data(),
        svd_info_.data<int>(),  screened_.data<int>()};
    teams_.launch(kernel(Stage::gram), work);
    solve(trackers * b);
    teams_.launch(kernel(Stage::fill), work);
    reduce_to_triangles(work);
    m > widest_batched_svd ? decompose_each(trackers, m) : decompose_together(trackers, m);
    teams_.launch(kernel(Stage::accept), work);
  }

 private:
  using Call = Routines<T>;
  static constexpr cusolverEigMode_t with_vectors = CUSOLVER_EIG_MODE_VECTOR;

  template <class Element>
  [[nodiscard]] Buffer array_of(Index count) const {
    return queue_.allocate(count * Index{sizeof(Element)});
  }

  [[nodiscard]] Kernel kernel(Stage stage) const {
    return stage_kernel(stage, method_, precision_);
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

  /// R = Q T, and T has the singular values and right singular vectors of R.
  void reduce_to_triangles(Work work) {
    const Index trackers = work.group.active;
    const Slabs svd_input = work.buffers.stacked;
    for (std::size_t level = 0; level < blocks_.size(); ++level) {
      const Slabs& slabs = work.buffers.block = shape_.levels[level];
      in_slices(trackers * slabs.count, slabs.height * shape_.m, [&](Index first, int count) {
        int info = 0;
        check(Call::geqrf(blas_.get(), slabs.height, work.buffers.m, blocks_[level].from(first),
                          static_cast<int>(rows_of(slabs)), reflectors_.from(first), &info, count),
              "cublas geqrfBatched");
        check_arguments(info, "cublas geqrfBatched");
      });
      if (level + 1 == blocks_.size()) break;
      work.buffers.stacked = shape_.levels[level + 1];
      const Index blocks =
          std::min<Index>(rows_of(work.buffers.stacked) * shape_.m / 1024 + 1, 4096);
      queue_.launch(kernel(Stage::stack), {trackers, largest_block, static_cast<int>(blocks)},
                    work);
    }
    work.buffers.stacked = svd_input;
    queue_.launch(kernel(Stage::screen), {trackers, warp_size}, work);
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
  Method method_;
  Precision precision_;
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
  std::vector<Matrices<T>> blocks_;  ///< One for each level.
  Matrices<T> reflectors_;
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
  if (rows_of(s.levels[0]) * s.m > most_elements) {
    throw std::length_error("features x block is beyond cuBLAS's limit of 2^31; use simd");
  }
  Index values = s.b * (s.r * (s.r + s.right_sides + 1) + 5) + s.m * (6 * s.m + 8);
  for (const Slabs& slabs : s.levels)
    values += (rows_of(slabs) + slabs.count) * s.m + 4 * slabs.count;
  return static_cast<double>(values * bytes_of(task.precision));
}

std::unique_ptr<Pipeline> make_pipeline(const Task& task, const Queue& queue, const Teams& teams,
                                        Index capacity) {
  if (task.precision == Precision::float32)
    return std::make_unique<TypedPipeline<float>>(task, queue, teams, capacity);
  return std::make_unique<TypedPipeline<double>>(task, queue, teams, capacity);
}

}  // namespace snipe::cuda
