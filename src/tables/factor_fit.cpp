#include "tables/factor_fit.hpp"

#include "common/orthonormal.hpp"
#include "common/posterior.hpp"
#include "common/random.hpp"
#include "core/ensemble.hpp"
#include "tables/subspace_iteration.hpp"

namespace snipe::tables {

FactorModel first_guess(const MaskedTable& table, Index rank, const Workers& workers) {
  const MatrixView<const double> rows = table.values;
  const Index size = std::min(rank + 4, rows.cols);
  Matrix start(rows.cols, size);
  portable::Normals<double> normals{{0, 0, portable::Purpose::start, 0}};
  for (Index k = 0; k < rows.cols * size; ++k) start.data()[k] = normals[k];
  SubspaceIteration iteration(rows, std::move(start), false, workers);
  for (int round = 0; round < 4; ++round) iteration.step(Eigen::ArrayXd::Ones(rows.cols));
  const std::vector<double> ones(rows.cols, 1);
  FactorModel model{Matrix(rows.cols, rank + 1), std::vector<double>(rows.cols, 0.1), {}, {}, ones};
  for (Index k = 0; k < rank; ++k) {
    const double deviation = std::sqrt(iteration.values[k]);
    for (Index i = 0; i < rows.cols; ++i) model.loadings(i, k) = deviation * iteration.axes(i, k);
  }
  return model;
}

FactorModel tracked_guess(MatrixView<const double> rows, Index rank, const Workers& workers) {
  Ensemble tracker(
      Task{{.features = rows.cols, .rank = rank, .method = Method::sketch, .center = true},
           Precision::float64,
           1,
           {.backend = Backend::simd, .threads = 1}});
  tracker.update(batch_of_one(rows), workers.poller());
  const Estimate estimate = tracker.flushed_estimate(0);
  const double noise = std::max(estimate.noise_variance(), 1e-4);
  FactorModel model{Matrix(rows.cols, rank + 1), std::vector(rows.cols, noise), {}, {}, {}};
  const std::vector<double> variances = estimate.explained_variance();
  for (Index i = 0; i < rows.cols; ++i) {
    for (Index k = 0; k < rank; ++k)
      model.loadings(i, k) = std::sqrt(variances[k]) * estimate.basis()(i, k);
    model.loadings(i, rank) = std::isnan(estimate.mean()[i]) ? 0 : estimate.mean()[i];
  }
  return model;
}

double noise_change(const FactorModel& one, const FactorModel& other, bool has_sign) {
  double sum = 0;
  double cells = 0;
  for (Index i = 0; i < one.features(); ++i) {
    const double change = std::log(one.noise[i] / other.noise[i]);
    sum += one.count[i] * (has_sign ? change : std::abs(change));
    cells += one.count[i];
  }
  return sum / std::max(cells, 1.0);
}

EmStep::EmStep(const FactorModel& model, const Workers& workers)
    : model_(model),
      workers_(workers),
      posterior_(model),
      grams_(model.features() + 1, portable::packed_size(model.rank() + 1)),
      cross_(model.features(), model.rank() + 1),
      squares_(model.features(), 0),
      has_prior_(model.features()) {}

void EmStep::add(const MaskedTable& table) {
  const MatrixView<const double> values = table.values;
  for (Index first = 0; first < values.rows; first += posterior_.capacity()) {
    const Index count = std::min(posterior_.capacity(), values.rows - first);
    posterior_.infer(table, first, count, true, workers_);
    workers_.multiply(grams_, table.seen.view().slice(first, count).transposed(),
                      posterior_.moments(), true);
    workers_.multiply(cross_, values.slice(first, count).transposed(), posterior_.scores(), true);
  }
  for (Index j = 0; j < values.rows; ++j) {
    for (Index i = 0; i < values.cols; ++i) squares_[i] += values(j, i) * values(j, i);
  }
}

/// A past row is x = L u + μ + e, with u standard normal and e of the variances Ψ. Its scores have
/// the covariance C and the mean B (x - m), for this model's loadings W, mean m and noise.
void EmStep::add(const ModelledRows& past) {
  using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  using Eigen::MatrixXd;
  const Index n = model_.features();
  const Index rank = model_.rank();
  const auto vector = [&](const auto& values) { return Eigen::ArrayXd::Map(values.data(), n); };
  const auto own = Rows::Map(model_.loadings.data(), n, rank + 1);
  const auto old = Rows::Map(past.model.loadings.data(), n, past.model.rank() + 1);
  const Eigen::VectorXd precision =
      (vector(past.model.count) > 0).cast<double>() / vector(model_.noise);
  std::vector<double> memory(rank * (n + 2 * rank + portable::panel));
  portable::Arena<double> spare(memory.data(), std::ssize(memory));
  const portable::Matrix<double> gain = spare.matrix(n, rank);
  const portable::Matrix<double> covariance = spare.matrix(rank, rank);
  posterior_gain(
      portable::Features(n), gain, covariance,
      {const_cast<double*>(own.data()), n, rank, rank + 1, 1},
      [&](Index i) { return precision[i]; }, spare);
  const MatrixXd c = Rows::Map(covariance.data, rank, rank);
  const MatrixXd b = Rows::Map(gain.data, n, rank).transpose();
  const MatrixXd from_noise = b * vector(past.model.noise).matrix().asDiagonal();
  // With 1 after each, the scores are map · u, and a part that comes from e.
  MatrixXd map = MatrixXd::Zero(rank + 1, old.cols());
  map.topRows(rank) = b * old;
  map.topRightCorner(rank, 1) -= b * own.col(rank);
  map(rank, old.cols() - 1) = 1;
  MatrixXd gram = map * map.transpose();
  gram.topLeftCorner(rank, rank) += c + from_noise * b.transpose();
  MatrixXd cross = old * map.transpose();
  cross.leftCols(rank) += from_noise.transpose();
  for (Index i = 0; i <= n; ++i) {
    const double weight = i < n ? past.model.count[i] : past.rows;
    for (Index a = 0; a <= rank; ++a) {
      for (Index k = 0; k <= a; ++k) grams_(i, portable::packed_size(a) + k) += weight * gram(a, k);
      if (i < n) cross_(i, a) += weight * cross(i, a);
    }
    if (i == n || weight == 0) continue;
    squares_[i] += weight * (old.row(i).squaredNorm() + past.model.noise[i]);
    has_prior_[i] = true;
  }
}

FactorModel EmStep::finish() {
  const Index rank = model_.rank();
  const auto r = static_cast<double>(rank);
  FactorModel next{cross_, {}, {}, {}, {}};
  measure_features(next);
  for (Index i = 0; i < next.features(); ++i) {
    // The prior shares the feature's variance equally among its loadings.
    const double ridge = has_prior_[i] ? 0 : r * model_.noise[i] / next.variance[i];
    for (Index k = 1; k <= rank; ++k) grams_(i, portable::packed_size(k) - 1) += ridge;
  }
  workers_.solve(grams_.view().slice(0, next.features()), 1e-12, next.loadings);
  for (Index i = 0; i < next.features(); ++i) {
    double misfit = squares_[i];
    for (Index k = 0; k <= rank; ++k) misfit -= next.loadings(i, k) * cross_(i, k);
    // A feature with hardly more values than loadings can be fitted whatever its noise.
    const double freedom = next.count[i] - r;
    const double least = std::clamp(1 - freedom / 4, least_noise, 1.0) * next.variance[i];
    const double share = has_prior_[i] ? next.count[i] : std::max(freedom, 1.0);
    next.noise.push_back(std::max(misfit / share, least));
  }
  whiten(next);
  return next;
}

void EmStep::measure_features(FactorModel& next) const {
  for (Index i = 0; i < next.features(); ++i) {
    const double count = grams_(i, grams_.cols() - 1);
    const double average = cross_(i, next.rank()) / std::max(count, 1.0);
    const double variance = squares_[i] / std::max(count, 1.0) - average * average;
    next.count.push_back(count);
    next.average.push_back(average);
    next.variance.push_back(variance > 1e-6 ? variance : 1);
  }
}

/// Moves the scores' mean and covariance into the loadings, without which EM crawls (PX-EM).
void EmStep::whiten(FactorModel& next) const {
  const Index rank = next.rank();
  const Index total = next.features();
  const double rows = grams_(total, grams_.cols() - 1);
  if (rows == 0) return;
  const auto moment = [&](Index a, Index b) {
    return grams_(total, portable::packed_size(std::max(a, b)) + std::min(a, b)) / rows;
  };
  Matrix change(rank + 1, rank + 1);
  std::vector<double> memory(2 * rank * (rank + 1));
  const portable::Matrix<double> root{change.data(), rank, rank, rank + 1, 1};
  assign(root, [&](Index a, Index b) { return moment(a, b) - moment(rank, a) * moment(rank, b); });
  cholesky_root(root, portable::Arena<double>(memory.data(), std::ssize(memory)));
  for (Index k = 0; k <= rank; ++k) change(k, rank) = moment(rank, k);
  const Matrix fitted = next.loadings;
  workers_.multiply(next.loadings, fitted, change);
}

FactorModel fit_factors(const MaskedTable& table, FactorModel model, const Workers& workers,
                        std::span<const ModelledRows> past) {
  constexpr int most_steps = 60;
  constexpr double tolerance = 0.01;
  for (int step = 0; step < most_steps; ++step) {
    EmStep em(model, workers);
    em.add(table);
    for (const ModelledRows& rows : past) em.add(rows);
    FactorModel next = em.finish();
    const double change = noise_change(next, model, false);
    model = std::move(next);
    if (change < tolerance) break;
  }
  return model;
}

}  // namespace snipe::tables
