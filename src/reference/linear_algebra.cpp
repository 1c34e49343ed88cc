#include "reference/linear_algebra.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/Householder>
#include <Eigen/SVD>

namespace snipe {

using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

/// Householder's QR in place: R above, the reflectors below. Returns their coefficients. Eigen's
/// HouseholderQR would need a second matrix as large for Q, which a million features cannot spare.
VectorXd reflect(MatrixXd& a) {
  VectorXd tau(a.cols());
  VectorXd workspace(a.cols());
  for (Eigen::Index k = 0; k < a.cols(); ++k) {
    const Eigen::Index below = a.rows() - k;
    double diagonal = 0;
    a.col(k).tail(below).makeHouseholderInPlace(tau[k], diagonal);
    a(k, k) = diagonal;
    a.bottomRightCorner(below, a.cols() - k - 1)
        .applyHouseholderOnTheLeft(a.col(k).tail(below - 1), tau[k], workspace.data());
  }
  return tau;
}

MatrixXd upper_triangle(const MatrixXd& a) {
  return a.topRows(a.cols()).triangularView<Eigen::Upper>();
}

}  // namespace

std::string eigen_version() {
  // From version 5 on, the world version stays 3, and is no part of the name.
  return (EIGEN_MAJOR_VERSION < 5 ? "3." : "") + std::to_string(EIGEN_MAJOR_VERSION) + "." +
         std::to_string(EIGEN_MINOR_VERSION);
}

MatrixXd thin_qr(MatrixXd& a) {
  const VectorXd tau = reflect(a);
  MatrixXd r = upper_triangle(a);
  VectorXd workspace(a.cols());
  for (Eigen::Index k = a.cols() - 1; k >= 0; --k) {
    const Eigen::Index below = a.rows() - k;
    a.bottomRightCorner(below, a.cols() - k - 1)
        .applyHouseholderOnTheLeft(a.col(k).tail(below - 1), tau[k], workspace.data());
    a.col(k).tail(below - 1) *= -tau[k];
    a.col(k).head(k).setZero();
    a(k, k) = 1 - tau[k];
  }
  return r;
}

RightSvd right_svd(MatrixXd a) {
  const Eigen::Index m = a.cols();
  if (!a.allFinite()) return {VectorXd::Constant(m, std::nan("")), MatrixXd::Identity(m, m)};
  if (a.rows() > m) {
    reflect(a);
    a = upper_triangle(a);
  }
  MatrixXd square = MatrixXd::Zero(m, m);
  square.topRows(a.rows()) = a;
  const Eigen::JacobiSVD<MatrixXd, Eigen::NoQRPreconditioner> svd(square, Eigen::ComputeFullV);
  return {svd.singularValues(), svd.matrixV()};
}

SymmetricEigen symmetric_eigen(const MatrixXd& a) {
  const Eigen::SelfAdjointEigenSolver<MatrixXd> solver(a);
  return {solver.eigenvalues().reverse(), solver.eigenvectors().rowwise().reverse()};
}

MatrixXd pseudo_solve(const MatrixXd& a, const MatrixXd& b, double cutoff) {
  const Eigen::LDLT<MatrixXd> ldlt(a);  // it pivots, so D shows the rank
  if (cutoff == 0 || ldlt.vectorD().minCoeff() > 1e3 * cutoff * a.trace()) return ldlt.solve(b);
  const RightSvd svd = right_svd(a);
  const auto kept = svd.sigma.array() > cutoff * svd.sigma[0];
  const VectorXd inverses = kept.select(svd.sigma.cwiseInverse(), 0);
  return svd.v.lazyProduct(inverses.asDiagonal() * svd.v.transpose().lazyProduct(b));
}

MatrixXd cholesky(const MatrixXd& a) { return Eigen::LLT<MatrixXd>(a).matrixL(); }

MatrixXd inverse(const MatrixXd& a) {
  return Eigen::LDLT<MatrixXd>(a).solve(MatrixXd(MatrixXd::Identity(a.rows(), a.rows())));
}

}  // namespace snipe
