#include "tables/series/shocks.hpp"

#include <algorithm>

#include "tables/series/arrays.hpp"
#include "tables/subspace_iteration.hpp"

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

SubspaceIteration from_random_axes(MatrixView<const double> rows, Index rank,
                                   const Workers& workers) {
  constexpr Index most_to_form = 256;  // beyond that, C costs more than all the steps
  Matrix start(rows.cols, rank);
  std::mt19937_64 random(static_cast<std::uint64_t>(rank));
  std::ranges::generate_n(start.data(), rows.cols * rank,
                          [&] { return static_cast<double>(random() >> 11U) * 0x1p-52 - 1; });
  return {rows, std::move(start), rows.cols <= most_to_form, workers};
}

}  // namespace

Matrix leading_axes(MatrixView<const double> rows, Index rank, const Workers& workers) {
  constexpr int steps = 6;
  SubspaceIteration iteration = from_random_axes(rows, rank, workers);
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
  SubspaceIteration iteration = from_random_axes(rows, rank, workers);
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
