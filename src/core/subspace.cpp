#include "core/subspace.hpp"

#include <stdexcept>

#include "backends/eigen/linear_algebra.hpp"
#include "snipe/eigen.hpp"
#include "snipe/metrics.hpp"

namespace snipe {

using Eigen::MatrixXd;

namespace {

MatrixXd orthonormal(MatrixView<const double> columns) {
  if (columns.cols < 1 || columns.rows < columns.cols) {
    throw std::invalid_argument("a basis must be features x rank, with 1 <= rank <= features");
  }
  MatrixXd q = as_eigen(columns);
  if (!q.allFinite()) throw std::invalid_argument("the basis has an entry that is not finite");
  for (Index k = 0; k < q.cols(); ++k) q.col(k) /= std::max(q.col(k).cwiseAbs().maxCoeff(), 1e-300);
  if (thin_qr(q).diagonal().cwiseAbs().minCoeff() < 1e-13) {
    throw std::invalid_argument("the columns of the basis are not independent");
  }
  return q;
}

void add_axis(PrincipalAxes& axes, const Eigen::VectorXd& axis, double variance) {
  Index largest = 0;
  axis.cwiseAbs().maxCoeff(&largest);
  as_eigen(axes.basis.view()).col(std::ssize(axes.variances)) =
      axis * (axis[largest] < 0 ? -1.0 : 1.0);
  axes.variances.push_back(variance);
}

struct Parts {
  MatrixXd inside;   ///< AᵀB, whose singular values are the angles' cosines.
  MatrixXd outside;  ///< B - A AᵀB: their sines.
};

Parts split(MatrixView<const double> first, MatrixView<const double> second) {
  if (first.rows != second.rows || first.cols != second.cols) {
    throw std::invalid_argument("the two bases must have the same shape");
  }
  const MatrixXd a = orthonormal(first);
  const MatrixXd b = orthonormal(second);
  const MatrixXd inside = a.transpose().lazyProduct(b);
  return {inside, b - a.lazyProduct(inside)};
}

}  // namespace

Matrix orthonormal_basis(MatrixView<const double> columns) {
  const MatrixXd q = orthonormal(columns);
  Matrix out(q.rows(), q.cols());
  as_eigen(out.view()) = q;
  return out;
}

PrincipalAxes principal_axes(std::vector<double> storage, MatrixView<const double> factor,
                             MatrixView<const double> right, MatrixView<const double> moment) {
  MatrixXd q = as_eigen(factor);
  MatrixXd root = MatrixXd::Identity(q.cols(), q.cols());
  if (moment.rows > 0) {
    const RightSvd svd = right_svd(as_eigen(moment));
    root = svd.v * svd.sigma.cwiseSqrt().asDiagonal();
  }
  if (right.rows > 0) root = MatrixXd(MatrixXd(as_eigen(right)).lazyProduct(root));
  storage = std::vector<double>();

  const RightSvd svd = right_svd(thin_qr(q).lazyProduct(root).transpose());
  PrincipalAxes axes{Matrix(q.rows(), q.cols()), {}};
  for (Index k = 0; k < q.cols(); ++k)
    add_axis(axes, q * svd.v.col(k), svd.sigma[k] * svd.sigma[k]);
  return axes;
}

PrincipalAxes leading_axes(MatrixView<const double> covariance, Index count) {
  const SymmetricEigen found = symmetric_eigen(as_eigen(covariance));
  PrincipalAxes axes{Matrix(covariance.rows, count), {}};
  for (Index k = 0; k < count; ++k)
    add_axis(axes, found.vectors.col(k), std::max(found.values[k], 0.0));
  return axes;
}

void sort_axes(PrincipalAxes& axes) {
  const auto basis = axes.basis.view();
  for (Index k = 1; k < basis.cols; ++k) {
    for (Index j = k; j > 0 && axes.variances[j] > axes.variances[j - 1]; --j) {
      std::swap(axes.variances[j], axes.variances[j - 1]);
      for (Index i = 0; i < basis.rows; ++i) std::swap(basis(i, j), basis(i, j - 1));
    }
  }
}

double grassmann_distance(MatrixView<const double> a, MatrixView<const double> b) {
  return split(a, b).outside.norm() / std::sqrt(static_cast<double>(a.cols));
}

std::vector<double> principal_angles(MatrixView<const double> a, MatrixView<const double> b) {
  const Parts parts = split(a, b);
  const Eigen::VectorXd cosines = right_svd(parts.inside).sigma;
  const Eigen::VectorXd sines = right_svd(parts.outside).sigma;
  std::vector<double> angles;
  for (Index k = 0; k < a.cols; ++k)
    angles.push_back(std::atan2(sines[a.cols - 1 - k], cosines[k]));
  return angles;
}

double coherence(MatrixView<const double> basis) {
  return orthonormal(basis).rowwise().squaredNorm().maxCoeff() * static_cast<double>(basis.rows) /
         static_cast<double>(basis.cols);
}

}  // namespace snipe
