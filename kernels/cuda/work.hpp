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
SNIPE_ANYWHERE int size_bytes(int rows) { return (rows + 1) / 2 * 8; }
SNIPE_ANYWHERE int index_bytes(Index features) { return features > 256 ? 2 : 1; }

/// A tracker's memory, in values. Each tracker's lies in one piece in each of a group's arrays.
struct Placement {
  // In global memory.
  Index state;
  Index window;    ///< Row k of the ring starts at k n, and holds only observed entries.
  Index features;  ///< 32-bit integers: the features of those entries, and then each row's count.
  Index source;    ///< The start of the scratch, where a trial keeps its truth.
  Index scratch;   ///< In all.
  // In shared memory, while a kernel runs.
  int views;  ///< Bytes.
  int shared_state;
  int shared_source;
  int shared_scratch;
  int shared_entries;  ///< Of each sample. A longer one has the rest in global memory.
  int shared_bytes;
};

/// A matrix for each tracker, by columns. Its rows are cut in slabs, each with a QR of its own.
struct Slabs {
  void* values;
  int count;
  int height;
  int cols;  ///< At most.
};

/// The matrices of cuBLAS and cuSOLVER: by columns, one after another. System j of tracker t has
/// the number t b + j.
struct LibraryBuffers {
  void* systems;    ///< r × r: G + λI, and then its LU factors.
  void* solutions;  ///< c, and then w. For inverses, beside it I, and then the inverse.
  int* solve_info;
  int m;          ///< The columns of this block.
  Slabs block;    ///< R; or triangles that QR left of the level before.
  Slabs stacked;  ///< Gets the triangles of `block`. The last level is the SVD's input.
  void* sigma;    ///< m
  void* v;        ///< m × m
  int* svd_info;
  int* screened;  ///< 1 where the SVD got a stand-in for the block.
};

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
  LibraryBuffers buffers;
};

/// For cudaLaunchKernel.
struct Kernel {
  const void* address;
  int views;  ///< The bytes of shared memory that its views take.
};

enum class Stage { gram, fill, stack, screen, accept };

template <class T>
Kernel fused_kernel(Method method);
Kernel stage_kernel(Stage stage, Method method, Precision precision);
Kernel results_kernel(Precision precision);
Kernel find_bad_value_kernel(Precision of_samples);

/// It writes the device's size of each struct that the host fills or makes room for.
Kernel sizes_kernel();
/// The host's, in the same order.
std::vector<Index> sizes_on_host();

}  // namespace snipe::cuda
