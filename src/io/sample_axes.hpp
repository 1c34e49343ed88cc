// Arrays side by side as one table. One axis of each gives the samples, and the others, with the
// last varying fastest, the features. Transposed, the first gives the features instead.
#pragma once

#include "io/array.hpp"

namespace snipe::io {

class SampleAxes {
 public:
  /// Throws std::runtime_error if the axis is in doubt, or the arrays do not share it.
  SampleAxes(const Arrays& arrays, const ReadOptions& options, const std::string& file);

  /// Of the same shapes as those that it was made for.
  void prepare(const Arrays& arrays) const;
  /// The slab of array k that starts at a sample. Slabs hold `batch` samples, but for the last.
  [[nodiscard]] Slab slab(std::size_t k, Index first) const;
  /// For each cell of that slab as it is stored, its place in the samples' rows.
  const std::vector<Index>& places(std::size_t k, Index first);

  std::vector<std::size_t> axes;  ///< Of each array.
  Index samples = 0;
  Index features = 0;
  Index batch = 0;

 private:
  const Arrays& arrays_;
  bool is_transposed_;
  Index samples_a_step_ = 1;
  std::vector<Index> first_features_;
  std::vector<std::pair<Index, std::vector<Index>>> places_;  ///< With the count that they are for.
};

}  // namespace snipe::io
