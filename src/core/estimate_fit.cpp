// Fits samples to an estimate: their scores, fills, and how far to trust them.

#include <numbers>
#include <numeric>
#include <stdexcept>

#include "backends/arithmetic.hpp"
#include "backends/split.hpp"
#include "common/solve.hpp"
#include "core/estimate_access.hpp"
#include "core/input.hpp"

namespace snipe {

/// One sample at a time, in the estimate's standardised units.
class Estimate::Fit {
 public:
  explicit Fit(const Estimate& estimate)
      : model_(estimate),
        processes_(processes_of(estimate.split_.get())),
        n_(estimate.basis_.rows()),
        r_(estimate.basis_.cols()),
        noise_(std::max(estimate.noise_, estimate.noise_floor_)),
        features_(n_),
        values_(n_),
        memory_(8 * r_ * (r_ + 2) + 2),
        spare_(memory_.data(), std::ssize(memory_)),
        basis_{const_cast<double*>(estimate.basis_.data()), n_, r_, r_, 1},
        gram_(spare_.matrix(r_, r_)),
        rhs_(spare_.vector(r_)),
        all_entries_(*spare_.take(1)),
        strayed_(*spare_.take(1)),
        posterior_(spare_.matrix(r_, r_)),
        shrunk_(spare_.vector(r_)),
        plain_(spare_.matrix(1, r_)),
        pushed_(spare_.vector(r_)) {}

  template <class T>
  void transform(MatrixView<const T> samples, const Projection& out) {
    check(samples, "scores", [&] {
      check_shape(out.scores, samples.rows, r_, "scores must be samples x rank");
      for (const std::span<double> column : {out.residuals, out.anomalies}) {
        check_shape({column.data(), std::ssize(column), 1}, samples.rows, 1,
                    "residuals and anomalies must have one place for each sample");
      }
    });
    const bool others_may_ask = processes_.size() > 1;
    for (Index j = 0; j < samples.rows; ++j) {
      solve(samples.slice(j, 1));
      const Vector scores = model_.projects_ ? projection() : weights();
      for (Index k = 0; k < r_ && out.scores.rows > 0; ++k)
        out.scores(j, k) = scores[k] * model_.unit_;
      const double squares = others_may_ask || !out.residuals.empty() ? misfit(scores) : 0;
      const double score = others_may_ask || !out.anomalies.empty() ? anomaly() : 0;
      if (!out.residuals.empty()) out.residuals[j] = std::sqrt(squares) * model_.unit_;
      if (!out.anomalies.empty()) out.anomalies[j] = score;
    }
  }

  template <class T>
  void impute(MatrixView<T> samples, MatrixView<double> deviations) {
    check<T>(samples, "fills", [&] {
      check_shape(deviations, samples.rows, n_, "deviations must have the shape of the samples");
    });
    for (Index j = 0; j < samples.rows; ++j) {
      solve<T>(samples.slice(j, 1));
      for (Index i = 0; i < n_; ++i) {
        const bool hole = std::isnan(samples(j, i));
        if (deviations.rows > 0) deviations(j, i) = hole ? deviation(i) : 0;
        if (hole) samples(j, i) = static_cast<T>(fill(i));
      }
    }
  }

  /// With C = U diag(signal) Uᵀ + noise · I on the m entries, det C is noiseᵐ det(G + prior) / det
  /// prior.
  double log_likelihood(MatrixView<const double> sample) {
    solve(sample);
    double logs = all_entries_ * std::log(2 * std::numbers::pi * noise_);
    for (Index k = 0; k < r_; ++k) logs -= std::log(posterior_(k, k)) + std::log(prior(k));
    for (Index k = 0; k < entries_; ++k) logs += 2 * std::log(spread(features_[k]));
    return -((entries_ > 0 ? logs : 0) + weighted_squares() / noise_) / 2;
  }

 private:
  using Vector = portable::Vector<double>;

  template <class T, class More>
  void check(MatrixView<const T> samples, const char* wanted, More check_outputs) const {
    processes_.agree(
        [&] {
          InputChecker(1, n_, Precision::float64).check(batch_of_one(samples));
          check_outputs();
        },
        [&] {
          return std::string("a call for the ") + wanted + " of " + std::to_string(samples.rows) +
                 " samples";
        });
  }

  static void check_shape(MatrixView<double> out, Index rows, Index cols, const char* rule) {
    const bool wanted = out.data != nullptr;
    if (wanted && (out.rows != rows || out.cols != cols)) throw std::invalid_argument(rule);
  }

  [[nodiscard]] bool varies(Index i) const { return model_.observed_[i] && !model_.constant_[i]; }
  [[nodiscard]] double mean(Index i) const { return model_.mean_.empty() ? 0 : model_.mean_[i]; }
  [[nodiscard]] double spread(Index i) const {
    return model_.scale_.empty() ? model_.unit_ : model_.scale_[i];
  }
  [[nodiscard]] double prior(Index k) const {
    return noise_ / std::max(model_.signal_[k], 1e-30 * noise_);
  }
  [[nodiscard]] Vector weights() const { return model_.shrinks_ ? shrunk_ : plain_.row(0); }

  /// That of the filled sample on the basis: w + c - G w.
  Vector projection() {
    for (Index k = 0; k < r_; ++k)
      plain_(0, k) = shrunk_[k] + (rhs_[k] - dot(gram_.row(k), shrunk_));
    return plain_.row(0);
  }

  /// The posterior mean under the Gaussian model, and least squares if that is the method's fit.
  template <class T>
  void solve(MatrixView<const T> sample) {
    entries_ = 0;
    strayed_ = 0;
    for (Index i = 0; i < n_; ++i) {
      if (std::isnan(sample(0, i)) || !model_.observed_[i]) continue;
      const double value = (static_cast<double>(sample(0, i)) - mean(i)) / spread(i);
      if (varies(i)) {
        features_[entries_] = static_cast<std::int32_t>(i);
        values_[entries_++] = value;
      } else if (!model_.seen_once_[i] &&
                 static_cast<float>(sample(0, i)) != static_cast<float>(mean(i))) {
        strayed_ += value * value;
      }
    }
    form_gram(
        gram_, rhs_, basis_,
        portable::SparseSample<double>{values_.data(), values_.data(), features_.data(), entries_});
    all_entries_ = static_cast<double>(entries_);
    processes_.reduce({gram_.data, &strayed_ + 1});
    if (!model_.shrinks_) least_squares();
    copy(posterior_, gram_);
    for (Index k = 0; k < r_; ++k) {
      posterior_(k, k) += prior(k) + 1e-15 * gram_(k, k);
      shrunk_[k] = rhs_[k];
    }
    solve_posterior(posterior_, shrunk_, {});
  }

  void least_squares() {
    double ridge = model_.ridge_;
    const portable::Matrix<double> gradient{pushed_.data, 1, r_, r_, 1};
    solve_grams(portable::Systems<double>{basis_, {}, &ridge, plain_, gradient, {}}, 0, gram_,
                as_row(rhs_), spare_);
  }

  [[nodiscard]] double misfit(Vector w) const {
    double sum = 0;
    for (Index k = 0; k < entries_; ++k) {
      const double residual = values_[k] - dot(basis_.row(features_[k]), w);
      sum += residual * residual;
    }
    return processes_.sum(sum) + strayed_;
  }

  [[nodiscard]] double fill(Index i) const {
    if (!model_.observed_[i]) return std::nan("");
    return varies(i) ? mean(i) + spread(i) * dot(basis_.row(i), weights()) : mean(i);
  }

  /// √(noise · (1 + uᵀ (G + prior)⁻¹ u)), for the feature's row u of the basis.
  /// One value says nothing of a feature's spread, so it gets that of the average feature.
  double deviation(Index i) {
    if (model_.seen_once_[i]) {
      const double signal = std::accumulate(model_.signal_.begin(), model_.signal_.end(), 0.0);
      const Index features = model_.split_ ? model_.split_->all_features : n_;
      return spread(i) * std::sqrt(noise_ + signal / static_cast<double>(features));
    }
    if (!varies(i)) return model_.observed_[i] ? 0 : std::nan("");
    for (Index k = 0; k < r_; ++k) pushed_[k] = basis_(i, k);
    solve_ldl(posterior_, pushed_);
    return spread(i) * std::sqrt(noise_ * (1 + dot(basis_.row(i), pushed_)));
  }

  /// The squared Mahalanobis distance, times the noise.
  [[nodiscard]] double weighted_squares() const {
    double squares = misfit(shrunk_);
    for (Index k = 0; k < r_; ++k) squares += prior(k) * shrunk_[k] * shrunk_[k];
    return squares;
  }

  /// The squared Mahalanobis distance of m entries is χ² with m degrees of freedom. Wilson and
  /// Hilferty's cube root makes that nearly standard normal.
  [[nodiscard]] double anomaly() const {
    if (all_entries_ == 0 && strayed_ == 0) return std::nan("");
    const double m = std::max(all_entries_, 1.0);
    const double variance = 2 / (9 * m);
    return (std::cbrt(weighted_squares() / m) / std::cbrt(noise_) - 1 + variance) /
           std::sqrt(variance);
  }

  OwnArithmetic arithmetic_;
  const Estimate& model_;
  const Collective& processes_;
  Index n_;
  Index r_;
  double noise_;
  Index entries_ = 0;
  std::vector<std::int32_t> features_;
  std::vector<double> values_;
  std::vector<double> memory_;
  portable::Arena<double> spare_;
  portable::Matrix<double> basis_;
  // These four lie together, and are summed over the processes.
  portable::Matrix<double> gram_;
  Vector rhs_;
  double& all_entries_;
  double& strayed_;  ///< The squared distance of constant features from their values.
  portable::Matrix<double> posterior_;  ///< The factors of G + prior.
  Vector shrunk_;
  portable::Matrix<double> plain_;
  Vector pushed_;
};

std::vector<double> EstimateAccess::log_likelihoods(const Estimate& estimate,
                                                    MatrixView<const double> samples) {
  Estimate model = estimate;
  // At full rank there is no noise to divide by. Any share of the signal can stand for it.
  if (model.outside() == 0) {
    const Index last = model.varying_ > 1 ? static_cast<Index>(model.varying_) - 1 : 0;
    const double share = model.signal_[last] / 2;
    for (double& signal : model.signal_) signal -= share;
    model.noise_ += share;
  }
  InputChecker(1, model.basis_.rows(), Precision::float64).check(batch_of_one(samples));
  Estimate::Fit fit(model);
  std::vector<double> logs(samples.rows);
  for (Index j = 0; j < samples.rows; ++j) logs[j] = fit.log_likelihood(samples.slice(j, 1));
  return logs;
}

void Estimate::transform(MatrixView<const double> samples, const Projection& out) const {
  Fit(*this).transform(samples, out);
}

void Estimate::transform(MatrixView<const float> samples, const Projection& out) const {
  Fit(*this).transform(samples, out);
}

void Estimate::impute(MatrixView<double> samples, MatrixView<double> deviations) const {
  Fit(*this).impute(samples, deviations);
}

void Estimate::impute(MatrixView<float> samples, MatrixView<double> deviations) const {
  Fit(*this).impute(samples, deviations);
}

}  // namespace snipe
