// Made-up streams with a known subspace.
#pragma once

#include "snipe/options.hpp"

namespace snipe {

enum class Subspace {
  generic,   ///< The span of a Gaussian matrix.
  coherent,  ///< The same with row i divided by i, so that a few features hold most of it.
};

enum class Sampling {
  uniform,   ///< Each entry is seen with probability p.
  fixed,     ///< Exactly round(p n) entries of each sample are seen.
  leverage,  ///< Half of p is spread evenly, half by the estimate's leverage scores.
};

/// sample = subspace × Gaussian coefficients + noise, with entries missing.
struct DataModel {
  double observed = 1;  ///< p
  double noise = 0;     ///< The standard deviation added to each entry.
  Subspace subspace = Subspace::generic;
  Sampling sampling = Sampling::uniform;
  double decay = 1;     ///< Coefficient k has standard deviation decay^k, from k = 0.
  double drift = 0;     ///< The subspace turns by about this many radians with each sample.
  Index jump = 0;       ///< A new subspace is drawn after every `jump` samples; 0 is never.
  Index true_rank = 0;  ///< The dimension of the subspace; 0 is the rank that is fitted.
};

}  // namespace snipe
