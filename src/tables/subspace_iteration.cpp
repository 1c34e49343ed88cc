#include "tables/subspace_iteration.hpp"

#include "reference/linear_algebra.hpp"
#include "snipe/eigen.hpp"
#include "tables/series/arrays.hpp"

namespace snipe::tables {

std::pair<Matrix, Eigen::VectorXd> gram_eigen(MatrixView<const double> a, const Workers& workers) {
  Matrix gram(a.cols, a.cols);
  workers.multiply(gram, a.transposed(), a);
  const SymmetricEigen eigen = symmetric_eigen(as_eigen(gram));
  return {copy_of<double>(view(eigen.vectors)), eigen.values.cwiseMax(0)};
}

SubspaceIteration::SubspaceIteration(MatrixView<const double> rows, Matrix start, bool forms_moment,
                                     const Workers& workers)
    : axes(std::move(start)), rows_(rows), workers_(workers) {
  if (!forms_moment) return;
  moment_ = Matrix(rows.cols, rows.cols);
  workers.multiply(moment_, rows.transposed(), rows);
}

void SubspaceIteration::step(const Eigen::ArrayXd& weights) {
  constexpr double negligible = 1e-6;
  const auto weigh = [&](Matrix& a, double factor) {
    for (Index i = 0; i < a.rows(); ++i) row_of(a, i) *= weights[i] * factor;
  };
  weigh(axes, 1 / static_cast<double>(rows_.rows));
  Matrix image(axes.rows(), axes.cols());
  if (moment_.rows() > 0) {
    workers_.multiply(image, moment_, axes);
  } else {
    Matrix scores(rows_.rows, axes.cols());
    workers_.multiply(scores, rows_, axes);
    workers_.multiply(image, rows_.transposed(), scores);
  }
  weigh(image, 1);
  const auto [rotation, squares] = gram_eigen(image, workers_);
  values = squares.array().sqrt();
  workers_.multiply(axes, image, rotation);
  const Eigen::ArrayXd inverse = (values > negligible * values[0]).select(values.inverse(), 0);
  for (Index i = 0; i < axes.rows(); ++i) row_of(axes, i) *= inverse;
}

}  // namespace snipe::tables
