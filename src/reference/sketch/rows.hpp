// What the two parts of the sketch's reference share.
#pragma once

#include "reference/tracker.hpp"

namespace snipe::reference::sketch {

/// The open rows, raw, with the weight of each.
struct OpenRows {
  Block rows;
  std::vector<double> weights;
};

/// Fits the model of the rows with holes, and keeps what the estimate needs. If it `closes`, the
/// open rows become evidence, and so do the complete ones if they are `modelled`.
void fit(Tracker& t, const OpenRows& open, bool modelled, bool closes);

/// Sets each feature's statistics, and the mean of all rows.
void summarise(Tracker& t, const VectorXd& count, const VectorXd& average, const VectorXd& variance,
               const VectorXd& mean);

/// C = root · rootᵀ, for the covariance C of the complete rows.
inline MatrixXd& complete_root(Tracker& t) {
  return t[t.options.features <= 512 ? "complete_root" : "factor"];
}

/// The weight of the closed rows.
inline double closed_rows(Tracker& t) {
  const auto s = static_cast<Index>(t.scalar("factors"));
  return t["score_moments"].reshaped<Eigen::RowMajor>()((s + 1) * (s + 2) / 2 - 1);
}

}  // namespace snipe::reference::sketch
