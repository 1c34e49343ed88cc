// What to track, and where to run it.
#pragma once

#include <cstdint>

#include "snipe/version.h"

#define SNIPE_API __attribute__((visibility("default")))

namespace snipe {

using Index = std::int64_t;

enum class Method {
  snipe,          ///< Algorithm 1 of Eftekhari, Ongie, Balzano and Wakin (2019).
  snipe_overlap,  ///< The same on the latest `block` samples, after every `stride` samples.
  /// SNIPE whose block SVD also sees the past. A tracker for noisy data, in O(nr) memory. It
  /// favours recent samples, so it is not the PCA of a stream that changes.
  snipe_memory,
  grouse,
  petrels,
  power,  ///< Block power iteration, corrected for the missing entries.
  /// EM on a window of recent samples. The tracker that needs the fewest samples, in O(nr²) memory.
  /// It favours recent samples, so it is not the PCA of a stream that changes.
  refit,
  /// The PCA of the whole stream: with `forget` 1 every sample counts the same, in any order.
  sketch,
};

/// The step size of GROUSE.
enum class StepRule { greedy, constant, diminishing };

/// A size left at 0 takes the default named beside it.
struct Options {
  Index features = 0;  ///< n
  Index rank = 0;      ///< r
  Method method = Method::snipe;
  Index block = 0;        ///< b, samples to an update: 2r (refit r, sketch the window, power 1000).
  Index stride = 0;       ///< snipe-overlap: samples between updates: 1.
  double ridge = 0;       ///< λ, added to each Gram matrix.
  double sigma_min = 0;   ///< A block is rejected if σ_r < sigma_min,
  double tau = 0;         ///< or if σ_r ≤ (1 + tau) σ_{r+1}.
  bool center = false;    ///< Subtract each feature's running mean.
  bool scale = false;     ///< Divide each feature by its running standard deviation.
  double forget = 1;      ///< The past's weight is multiplied by this with each sample.
  Index first_block = 0;  ///< snipe, snipe-overlap: samples in the first block: b.
  Index warmup = 0;       ///< snipe, snipe-overlap: samples spent on a power method first.
  Index window = 0;       ///< refit, sketch: samples that are fitted together: about 64r.
  StepRule step_rule = StepRule::greedy;  ///< grouse
  double step = 0.1;                      ///< grouse: η, for constant and diminishing steps.
  double discount = 0.98;                 ///< petrels
  std::uint64_t seed = 0;                 ///< For random starts, and for the data of a sweep.
  Index spare = 0;       ///< sketch: components that are kept beyond the rank: r + 4.
  bool history = false;  ///< sketch: keep each sample's scores, for `Estimate::history`.
};

enum class Backend {
  automatic,   ///< The fastest that applies. A batch moves to the GPU if it is given arrays there.
  simd,        ///< Our CPU kernels, for the best instruction set at hand.
  eigen,       ///< Each method's plain statement in Eigen, in double. Slow.
  cuda,        ///< Gram kernel, cuBLAS solves, cuSOLVER gesvdj; cuda_fused without a block SVD.
  cuda_fused,  ///< Our kernels, a warp or a thread block for each tracker.
};

struct Execution {
  Backend backend = Backend::automatic;
  int threads = 0;         ///< At most this many; 0 leaves it to OpenMP.
  int device = -1;         ///< The CUDA device; -1 is the one in use, or else the MPI rank's own.
  void* stream = nullptr;  ///< A cudaStream_t of that device.
  Index chunk = 0;         ///< GPU: at most this many trackers to a launch; 0 is as many as fit.
};

enum class Precision { float64, float32 };

/// What a tracker did with its latest block.
enum class Status {
  waiting,     ///< No block has ended yet.
  updated,     ///< The block moved the estimate.
  rejected,    ///< The rule of sigma_min and tau refused the block.
  degenerate,  ///< The block was empty or all zeros, or defeated the solver. Not used.
};

struct Counts {
  Index samples = 0;
  Index observed = 0;  ///< Entries.
  Index updated = 0;   ///< Blocks, by their status.
  Index rejected = 0;
  Index degenerate = 0;
};

}  // namespace snipe
