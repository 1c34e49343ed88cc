// The data of one trial, as dense rows.
#pragma once

#include <vector>

#include "core/poll.hpp"
#include "snipe/sweep.hpp"

namespace snipe {

class Generator {
 public:
  Generator(const Experiment& experiment, Index trial);

  /// Fills the rows with the next samples.
  void next(MatrixView<double> rows);
  /// That of the latest sample.
  [[nodiscard]] Matrix truth() const;

 private:
  Options options_;
  DataModel data_;
  Index trial_;
  Index position_ = 0;
  std::vector<double> memory_;  ///< It starts with the truth.
  std::vector<std::int32_t> features_;
};

Generated generate(const Experiment& experiment, Index trial, const Poll& poll);

}  // namespace snipe
