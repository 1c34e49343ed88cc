#include "core/subspace.hpp"

#include <stdexcept>

#include "backends/arithmetic.hpp"
#include "reference/linear_algebra.hpp"
#include "snipe/eigen.hpp"
#include "snipe/metrics.hpp"

namespace snipe {

using Eigen::MatrixXd;

namespace {

/// The rows of all processes.
MatrixXd stacked(const MatrixXd& own, const Collective& processes) {
  const MatrixXd by_rows = own.transpose();
  const std::vector<double> all =
      processes.concatenated({by_rows.data(), static_cast<std::size_t>(by_rows.size())});
  return as_eigen(MatrixView<const double>{all.data(), std::ssize(all) / own.cols(), own.cols()});
}

/// Tall and skinny QR: each process's triangle, and then the QR of them all.
MatrixXd thin_qr(MatrixXd& a, const Collective& processes) {
  if (processes.size() == 1) return snipe::thin_qr(a);
  const bool tall = a.rows() >= a.cols();
  const MatrixXd own = tall ? snipe::thin_qr(a) : a;
  MatrixXd all = stacked(own, processes);
  MatrixXd triangle = snipe::thin_qr(all);
  const MatrixXd turn = all.middleRows(processes.place(own.rows()).first, own.rows());
  a = tall ? MatrixXd(a.lazyProduct(turn)) : turn;
  return triangle;
}

MatrixXd orthonormal(MatrixView<const double> columns,
                     const Collective& processes = processes_of(nullptr)) {
  if (columns.cols < 1 || processes.place(columns.rows).second < columns.cols) {
    throw std::invalid_argument("a basis must be features x rank, with 1 <= rank <= features");
  }
  MatrixXd q = as_eigen(columns);
  processes.agree([&] {
    if (!q.allFinite()) throw std::invalid_argument("the basis has an entry that is not finite");
  });
  std::vector<double> sizes;
  for (Index k = 0; k < q.cols(); ++k) sizes.push_back(q.col(k).lpNorm<Eigen::Infinity>());
  processes.reduce(sizes, Joining::largest);
  for (Index k = 0; k < q.cols(); ++k) q.col(k) /= std::max(sizes[k], 1e-300);
  const MatrixXd triangle = thin_qr(q, processes);
  processes.agree([&] {
    if (triangle.diagonal().cwiseAbs().minCoeff() < 1e-13)
      throw std::invalid_argument("the columns of the basis are not independent");
  });
  return q;
}

/// For bases A and B, where B has the lower rank.
struct Parts {
  MatrixXd inside;   ///< AᵀB, whose singular values are the angles' cosines.
  MatrixXd outside;  ///< B - A AᵀB: their sines.
};

Parts split(MatrixView<const double> first, MatrixView<const double> second) {
  if (first.rows != second.rows) {
    throw std::invalid_argument("the two bases must have the same number of features");
  }
  if (first.cols < second.cols) std::swap(first, second);
  const MatrixXd a = orthonormal(first);
  const MatrixXd b = orthonormal(second);
  const MatrixXd inside = a.transpose().lazyProduct(b);
  return {inside, b - a.lazyProduct(inside)};
}

}  // namespace

Matrix orthonormal_basis(MatrixView<const double> columns, const Collective& processes) {
  const MatrixXd q = orthonormal(columns, processes);
  Matrix out(q.rows(), q.cols());
  as_eigen(out.view()) = q;
  return out;
}

double grassmann_distance(MatrixView<const double> a, MatrixView<const double> b) {
  const OwnArithmetic arithmetic;
  const MatrixXd outside = split(a, b).outside;
  return computed(outside.norm() / std::sqrt(static_cast<double>(outside.cols())));
}

std::vector<double> principal_angles(MatrixView<const double> a, MatrixView<const double> b) {
  const OwnArithmetic arithmetic;
  const Parts parts = split(a, b);
  const Eigen::VectorXd cosines = right_svd(parts.inside).sigma;
  const Eigen::VectorXd sines = right_svd(parts.outside).sigma;
  std::vector<double> angles;
  for (Index k = 0; k < sines.size(); ++k)
    angles.push_back(std::atan2(sines[sines.size() - 1 - k], cosines[k]));
  return angles;
}

double coherence(MatrixView<const double> basis) {
  const OwnArithmetic arithmetic;
  return computed(orthonormal(basis).rowwise().squaredNorm().maxCoeff() *
                  static_cast<double>(basis.rows) / static_cast<double>(basis.cols));
}

}  // namespace snipe
