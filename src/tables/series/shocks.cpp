#include "tables/series/shocks.hpp"

#include <algorithm>

#include "backends/eigen/linear_algebra.hpp"
#include "snipe/eigen.hpp"
#include "tables/series/arrays.hpp"

namespace snipe::tables {

namespace {

/// ±1 has the moments of a normal that matter here, costs a bit, and makes sums less noisy.
void draw_signs(Matrix& out, std::mt19937_64& random) {
  std::uint64_t bits = 0;
  for (Index k = 0; k < out.rows() * out.cols(); ++k, bits >>= 1U) {
    if (k % 64 == 0) bits = random();
    out.data()[k] = static_cast<double>(2 * (bits & 1U)) - 1;
  }
}

/// The eigenvectors of aᵀa, as columns, and its eigenvalues.
std::pair<Matrix, Eigen::VectorXd> gram_eigen(MatrixView<const double> a, const Workers& workers) {
  Matrix gram(a.cols, a.cols);
  workers.multiply(gram, a.transposed(), a);
  const SymmetricEigen eigen = symmetric_eigen(as_eigen(gram));
  return {copy_of<double>(view(eigen.vectors)), eigen.values.cwiseMax(0)};
}

/// Subspace iteration on W C W, for the rows' second moment C and a diagonal W that may change.
class SubspaceIteration {
 public:
  SubspaceIteration(MatrixView<const double> rows, Index rank, const Workers& workers)
      : axes(rows.cols, rank), rows_(rows), workers_(workers) {
    constexpr Index most_to_form = 256;  // beyond that, C costs more than all the steps
    if (rows.cols <= most_to_form) {
      moment_ = Matrix(rows.cols, rows.cols);
      workers.multiply(moment_, rows.transposed(), rows);
    }
    std::mt19937_64 random(static_cast<std::uint64_t>(rank));
    std::ranges::generate_n(axes.data(), rows.cols * rank,
                            [&] { return static_cast<double>(random() >> 11U) * 0x1p-52 - 1; });
  }

  void step(const Eigen::ArrayXd& weights) {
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

  Matrix axes;
  Eigen::ArrayXd values;

 private:
  MatrixView<const double> rows_;
  const Workers& workers_;
  Matrix moment_;
};

}  // namespace

Matrix leading_axes(MatrixView<const double> rows, Index rank, const Workers& workers) {
  constexpr int steps = 6;
  SubspaceIteration iteration(rows, rank, workers);
  for (int step = 0; step < steps; ++step) iteration.step(Eigen::ArrayXd::Ones(rows.cols));
  return iteration.axes;
}

Shocks Shocks::fit(MatrixView<const double> rows, Index rank, const Workers& workers) {
  constexpr int steps = 14;
  constexpr double least_share = 1e-3;
  constexpr double least_variance = 1e-12;
  const auto count = static_cast<double>(rows.rows);
  Eigen::ArrayXd variances = Eigen::ArrayXd::Zero(rows.cols);
  for (Index j = 0; j < rows.rows; ++j) variances += row_of(rows, j).square() / count;
  variances = variances.max(least_variance);

  Matrix loadings(rank, rows.cols);
  std::vector<double> noise(rows.cols);
  array_of(noise) = variances / 2;
  SubspaceIteration iteration(rows, rank, workers);
  for (int step = 0; step < steps; ++step) {
    const Eigen::ArrayXd roots = array_of(noise).sqrt();
    iteration.step(roots.inverse());
    if (step < 2) continue;  // the axes are still random
    const Eigen::ArrayXd sizes = (iteration.values - 1).max(0).sqrt();
    for (Index i = 0; i < rows.cols; ++i) {
      double shared = 0;
      for (Index k = 0; k < rank; ++k) {
        loadings(k, i) = roots[i] * iteration.axes(i, k) * sizes[k];
        shared += loadings(k, i) * loadings(k, i);
      }
      noise[i] = std::max(variances[i] - shared, least_share * variances[i]);
    }
    rank = step + 1 < steps ? rank : std::max<Index>((sizes > 0).count(), 1);
  }
  return {copy_of<double>(loadings.view().slice(0, rank)), std::move(noise)};
}

Shocks::Shocks(Matrix loadings, std::vector<double> noise)
    : loadings_(std::move(loadings)),
      noise_(std::move(noise)),
      inverse_noise_(noise_.size()),
      shared_(loadings_.cols(), loadings_.rows()),
      minus_shared_(loadings_.rows(), loadings_.cols()) {
  const Workers alone = Workers().alone();
  array_of(inverse_noise_) = array_of(noise_).inverse();
  // With G = D^(-1/2) Lᵀ and GᵀG = Q Λ Qᵀ, shared = D^(-1/2) G Q (I + Λ)^(-1/2).
  Matrix whitened = copy_of<double>(loadings_.view().transposed());
  for (Index i = 0; i < whitened.rows(); ++i) row_of(whitened, i) /= std::sqrt(noise_[i]);
  const auto [rotation, squares] = gram_eigen(whitened, alone);
  alone.multiply(shared_, whitened, rotation);
  for (Index i = 0; i < shared_.rows(); ++i) {
    row_of(shared_, i) /= ((1 + squares.array()) * noise_[i]).sqrt();
    diagonal_.push_back(inverse_noise_[i] - row_of(shared_, i).square().sum());
    for (Index k = 0; k < shared_.cols(); ++k) minus_shared_(k, i) = -shared_(i, k);
  }
}

void Shocks::weigh(MatrixView<const double> rows, MatrixView<double> out,
                   const Workers& workers) const {
  Matrix scores(rows.rows, shared_.cols());
  workers.multiply(scores, rows, shared_);
  for (Index j = 0; j < rows.rows; ++j) row_of(out, j) = row_of(rows, j) * array_of(inverse_noise_);
  workers.multiply(out, scores, minus_shared_, true);
}

void Shocks::draw(MatrixView<double> rows, std::mt19937_64& random, const Workers& workers) const {
  Matrix own(rows.rows, rows.cols);
  Matrix scores(rows.rows, loadings_.rows());
  draw_signs(own, random);
  draw_signs(scores, random);
  const Eigen::ArrayXd roots = array_of(noise_).sqrt();
  for (Index j = 0; j < rows.rows; ++j) row_of(rows, j) = row_of(own, j) * roots;
  workers.multiply(rows, scores, loadings_, true);
}

}  // namespace snipe::tables
