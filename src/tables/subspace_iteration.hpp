// Subspace iteration on W C W, for the rows' second moment C and a diagonal W that may change.
#pragma once

#include <Eigen/Core>

#include "tables/workers.hpp"

namespace snipe::tables {

/// The eigenvectors of aᵀa, as columns, and its eigenvalues.
std::pair<Matrix, Eigen::VectorXd> gram_eigen(MatrixView<const double> a, const Workers& workers);

class SubspaceIteration {
 public:
  /// Forming C pays for many steps on few features.
  SubspaceIteration(MatrixView<const double> rows, Matrix start, bool forms_moment,
                    const Workers& workers);
  void step(const Eigen::ArrayXd& weights);

  Matrix axes;  ///< Orthonormal, but those of no weight are 0.
  Eigen::ArrayXd values;

 private:
  MatrixView<const double> rows_;
  const Workers& workers_;
  Matrix moment_;
};

}  // namespace snipe::tables
