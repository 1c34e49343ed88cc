// Orthonormal bases on the host, in double. Given processes, each has its own rows of a basis.
#pragma once

#include <vector>

#include "backends/split.hpp"
#include "snipe/views.hpp"

namespace snipe {

/// Throws std::invalid_argument unless the columns are finite and independent.
Matrix orthonormal_basis(MatrixView<const double> columns,
                         const Collective& processes = processes_of(nullptr));

struct PrincipalAxes {
  Matrix basis;                   ///< Each column's largest entry is positive.
  std::vector<double> variances;  ///< Descending.
};

/// Those of the covariance A M Aᵀ, for A = factor × right. `right` may be empty, and so may M, for
/// I. The views point into `storage`, which is freed as soon as it has been read.
PrincipalAxes principal_axes(std::vector<double> storage, MatrixView<const double> factor,
                             MatrixView<const double> right, MatrixView<const double> moment,
                             const Collective& processes = processes_of(nullptr));

/// The first `count` of a covariance matrix.
PrincipalAxes leading_axes(MatrixView<const double> covariance, Index count,
                           const Collective& processes = processes_of(nullptr));

/// Restores the order of axes whose variances have changed.
void sort_axes(PrincipalAxes& axes);

}  // namespace snipe
