// Fits of samples to a factor, starts, and running averages.

#include "reference/tracker.hpp"

namespace snipe::reference {

namespace {

/// U_ω
MatrixXd observed_rows(const MatrixXd& u, const Sample& y) {
  return u(y.seen, Eigen::indexing::all);
}

/// Weights that have overflowed become 0. They have taken that many degrees of freedom.
Fit fit_of(const Tracker& t, const MatrixXd& u, const Sample& y, VectorXd w, double taken) {
  if (!t.is_finite(w.squaredNorm())) w.setZero();
  const auto entries = static_cast<double>(y.values.size());
  Fit fit{w, VectorXd::Zero(u.rows()), {}, entries, std::max(entries - taken, 0.0)};
  fit.error(y.seen) = y.values - product(observed_rows(u, y), w);
  if (entries == 0) fit.freedom = 0;
  return fit;
}

}  // namespace

MatrixXd product(const MatrixXd& a, const MatrixXd& b) { return a * b; }

Fit least_squares(const Tracker& t, const MatrixXd& u, const Sample& y, double ridge) {
  const MatrixXd rows = observed_rows(u, y).transpose();
  MatrixXd system = product(rows, rows.transpose());
  system.diagonal().array() += ridge;
  const double cutoff = t.is_single ? 2e-6 : 1e-13;
  return fit_of(t, u, y, pseudo_solve(system, product(rows, y.values), cutoff), t.r());
}

Fit posterior(const Tracker& t, const MatrixXd& loadings, const Sample& y, double noise) {
  const MatrixXd rows = observed_rows(loadings, y).transpose();
  MatrixXd system = product(rows, rows.transpose());
  // Raised by its own rounding error, no system is singular.
  system.diagonal() = (1 + 4 * t.epsilon()) * system.diagonal().array() + noise;
  const MatrixXd inverted = inverse(system);
  Fit fit = fit_of(t, loadings, y, pseudo_solve(system, product(rows, y.values), 0),
                   t.r() - noise * inverted.trace());
  fit.inverse = inverted;
  return fit;
}

double noise_ridge(Tracker& t) {
  return std::max(t.scalar("noise"), 1e-10 * t.epsilon() * t.epsilon());
}

void Misfit::add(const Fit& fit) {
  samples += fit.entries > 0 ? 1 : 0;
  entries += fit.entries;
  squares += fit.error.squaredNorm();
  freedom += fit.freedom;
}

double mean_square(const Block& block) {
  double squares = 0;
  Index entries = 0;
  for (const Sample& y : block) {
    squares += y.values.squaredNorm();
    entries += y.values.size();
  }
  return entries > 0 ? squares / static_cast<double>(entries) : 0;
}

void orthonormalise(const Tracker& t, MatrixXd& u) {
  for (Index k = 0; k < u.cols(); ++k) {
    const auto outside_earlier = [&](VectorXd x) {
      for (Index j = 0; j < 2 * k; ++j) x -= u.col(j % k).dot(x) * u.col(j % k);  // twice over
      return x;
    };
    VectorXd x = outside_earlier(u.col(k));
    if (t.inverse(x.squaredNorm()) == 0 || x.squaredNorm() <= t.epsilon() * u.col(k).squaredNorm())
      x = outside_earlier(t.gaussian(k, 0));
    u.col(k) = x.normalized();
  }
}

void seed_at_random(Tracker& t) {
  if (t.has_basis()) return;
  orthonormalise(t, t["factor"]);
  t.scalar("seeded") = 1;
}

bool size_seed(Tracker& t, const Block& block) {
  const double variance = mean_square(block);
  if (t.scalar("seeded") == 0 || variance == 0) return false;
  t["factor"] *= std::sqrt(variance * t.n() / t.r());
  t.scalar("noise") = 0.01 * variance;
  t.scalar("seeded") = 0;
  t.scalar("started") = 1;
  return true;
}

double fading(Tracker& t, double count, Index elapsed, double fade) {
  const double age = t.scalar("age") + count;
  const double longest = t.longest_memory() * std::max(count, 1.0);
  return std::min(age / std::max(age + fade * count, 1.0), longest / (longest + count)) *
         std::pow(t.options.forget, elapsed);
}

double weigh(Tracker& t, double count, double keep) {
  t.scalar("age") += count;
  t.scalar("weight") = keep * t.scalar("weight") + count;
  return count * t.inverse(t.scalar("weight"));
}

double believed_share(Tracker& t, const Block& block, double fitted, double stretch) {
  double entries = 0;
  for (const Sample& y : block) entries += static_cast<double>(y.values.size());
  const auto exceeds = [&](double level, double terms) {
    return fitted > level * (1 + 4 * std::sqrt(2 / terms));
  };
  const double usual = t["moment"].trace();
  const double implied = t.n() * mean_square(block) / stretch;
  const bool is_wild =
      exceeds(usual, t.r() * static_cast<double>(block.size())) && exceeds(implied, entries);
  return is_wild ? std::max(usual, implied) / fitted : 1;
}

void remember_sample(Tracker& t, const Fit& fit, double believed, double most_kept) {
  const double share = weigh(t, 1, std::min(fading(t, 1, 1, 2), most_kept));
  t["moment"] += share * (believed * product(fit.weights, fit.weights.transpose()) - t["moment"]);
  t.scalar("noise") +=
      share * (fit.error.squaredNorm() * t.inverse(fit.freedom) - t.scalar("noise"));
}

}  // namespace snipe::reference
