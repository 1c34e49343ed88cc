// The few decompositions that we take from Eigen. They are compiled once, in double.
#pragma once

#include <Eigen/Core>
#include <string>

namespace snipe {

std::string eigen_version();

/// a† b for a positive semidefinite a, less the eigenvalues below `cutoff` × the largest.
Eigen::MatrixXd pseudo_solve(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b, double cutoff);

/// a⁻¹ for a positive definite a.
Eigen::MatrixXd inverse(const Eigen::MatrixXd& a);

/// The lower triangular L with L Lᵀ = a, for a positive definite a.
Eigen::MatrixXd cholesky(const Eigen::MatrixXd& a);

struct RightSvd {
  Eigen::VectorXd sigma;  ///< One for each column, descending. NaN if the matrix is not finite.
  Eigen::MatrixXd v;      ///< Square.
};

RightSvd right_svd(Eigen::MatrixXd a);

struct SymmetricEigen {
  Eigen::VectorXd values;  ///< Descending.
  Eigen::MatrixXd vectors;
};

SymmetricEigen symmetric_eigen(const Eigen::MatrixXd& a);

/// Replaces a tall a by the Q of its QR decomposition, and returns R.
Eigen::MatrixXd thin_qr(Eigen::MatrixXd& a);

}  // namespace snipe
