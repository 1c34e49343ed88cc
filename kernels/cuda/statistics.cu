// A sweep's statistics, with Thrust.

#include <thrust/execution_policy.h>
#include <thrust/reduce.h>
#include <thrust/sort.h>
#include <thrust/transform_reduce.h>

#include "cuda/statistics.hpp"

namespace snipe::cuda {

namespace {

struct SquaredDistance {
  double from;
  __host__ __device__ double operator()(double x) const { return (x - from) * (x - from); }
};

/// With its own `less`, Thrust takes a radix sort that spills registers on some GPUs.
struct Below {
  __host__ __device__ bool operator()(double a, double b) const { return a < b; }
};

}  // namespace

Moments sort_and_sum(double* values, Index count, cudaStream_t stream) {
  const auto in_stream = thrust::cuda::par.on(stream);
  thrust::sort(in_stream, values, values + count, Below{});
  const double mean =
      thrust::reduce(in_stream, values, values + count) / static_cast<double>(count);
  return {mean, thrust::transform_reduce(in_stream, values, values + count, SquaredDistance{mean},
                                         0.0, ::cuda::std::plus<double>())};
}

}  // namespace snipe::cuda
