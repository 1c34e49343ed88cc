// What the host hands to the GPU's kernels. Every kernel takes one `Work`.
//
// A launch has a thread block for each tracker along x. A team that spans thread blocks has them
// along y, and is launched alone.
#pragma once

#include <vector>

#include "tracker/job.hpp"

#ifdef __CUDACC__
#define SNIPE_ANYWHERE __host__ __device__ inline
#else
#define SNIPE_ANYWHERE inline
#endif

namespace snipe::cuda {

inline constexpr int warp_size = 32;
inline constexpr int largest_block = 256;
/// Values that each warp of a team hands to the others at a time.
inline constexpr int exchange_width = 6;

// Parts of shared memory, in bytes.
SNIPE_ANYWHERE int exchange_bytes(int threads) {
  return threads > warp_size ? threads / warp_size * exchange_width * 8 : 0;
}

/// Values in shared memory.
struct Stretch {
  int first_byte;
  int size;
};

/// What a team has there while a kernel runs.
struct SharedMemory {
  int views;  ///< Bytes.
  Stretch state;
  Stretch source;
  Stretch scratch;
  /// Its size is the entries of each sample; a longer one has the rest in global memory. The raw
  /// values of all samples come first, then their working values, their sizes, and their features.
  Stretch window;
  int bytes;
};

/// A tracker's memory, in values. Each tracker's lies in one piece in each of a group's arrays.
struct Placement {
  Index state;
  Index window;    ///< Row k of the ring starts at k n, and holds only observed entries.
  Index features;  ///< 32-bit integers: the features of those entries, and then each row's count.
  Index source;    ///< The start of the scratch, where a trial keeps its truth.
  Index scratch;   ///< In all.
  SharedMemory shared;
};

/// The matrices of cuBLAS and cuSOLVER: by columns, one after another. System j of tracker t has
/// the number t b + j.
struct LibraryBuffers {
  void* systems;    ///< r × r: G + λI, and then its LU factors.
  void* solutions;  ///< c, and then w. For inverses, beside it I, and then the inverse.
  int* solve_info;
  void* square;  ///< m × m: RᵀR over its trace.
  void* sigma;   ///< m
  void* v;       ///< m × m
  int* svd_info;
};

/// What the libraries have just done for a block of the `cuda` pipeline, or are to do next.
enum class Library { nothing, solve, svd };

struct Work {
  Index* sizes;  ///< For `sizes_kernel`. It comes first, where no other member's size can move it.
  Options options;
  Group group;    ///< That of the first tracker, with `active` the number of trackers.
  Index tracker;  ///< That of the launch's first team, within the group.
  Placement placement;
  Progress progress;  ///< At the first operation.
  int operations;
  bool is_trial;
  Samples samples;
  Trials trials;
  double* records;
  double* exchange;  ///< For a team that spans thread blocks.
  double largest;    ///< find_bad_value: the limit, and where to report a value beyond it.
  unsigned long long* bad_value;
  Results results;
  Library before;
  Library after;
  LibraryBuffers buffers;
};

/// For cudaLaunchKernel.
struct Kernel {
  const void* address;
  int views;    ///< The bytes of shared memory that its views take.
  int threads;  ///< That a multiprocessor has the registers for.
};

template <class T>
Kernel fused_kernel(Method method);
template <>
Kernel fused_kernel<float>(Method method);
template <>
Kernel fused_kernel<double>(Method method);
/// The same for a team that spans thread blocks, and a method with a block SVD.
Kernel grid_kernel(Method method, Precision precision);
Kernel results_kernel(Precision precision);
Kernel find_bad_value_kernel(Precision of_samples);

/// It writes the device's size of each struct that the host fills or makes room for.
Kernel sizes_kernel();
/// The host's, in the same order.
std::vector<Index> sizes_on_host();

}  // namespace snipe::cuda
