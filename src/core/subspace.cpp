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
  for (Index k = 0; k < q.cols(); ++k) {
    const Eigen::VectorXd axis = q * svd.v.col(k);
    Index largest = 0;
    axis.cwiseAbs().maxCoeff(&largest);
    as_eigen(axes.basis.view()).col(k) = axis * (axis[largest] < 0 ? -1.0 : 1.0);
    axes.variances.push_back(svd.sigma[k] * svd.sigma[k]);
  }
  return axes;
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
