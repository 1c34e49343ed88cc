// SNIPE with memory, for loadings L:
//
//   L ← the top r of [√old · L, (L W + gain · E) centred] / √(old + b).

#include "reference/tracker.hpp"

namespace snipe::reference {

namespace {

/// The rate of a feature that came late, which follows its own count; or 0 for any other.
double late_rate(Tracker& t, Index i, double gain, double b) {
  const double count = t["count"].size() > 0 ? t["count"](i) : 0;
  return count > 0 && 4 * count * gain < t.scalar("weight") ? 3 / (count + 3 * b) : 0;
}

/// mean += (L W + gain · E) 1 / weight. A feature seen less often than the rest moves faster.
void move_mean(Tracker& t, const MatrixXd& w, const MatrixXd& e, double gain) {
  const auto b = static_cast<double>(e.cols());
  const double per_weight = t.inverse(t.scalar("weight"));
  const VectorXd fitted = product(t["factor"], w.rowwise().sum());
  for (Index i = 0; i < e.rows(); ++i) {
    const double late = late_rate(t, i, gain, b);
    const double rate = std::max(gain * per_weight, late > 0 ? late : 1 / (t["count"](i) + b));
    t["mean"](i) += (per_weight * fitted[i] + rate * e.row(i).sum()) *
                    (t.options.scale ? t["deviation"](i) : 1);
  }
}

void update_noise(Tracker& t, const Misfit& misfit, double keep, bool is_first) {
  if (misfit.freedom == 0) return;
  const double old = keep * t.scalar("freedom");
  t.scalar("noise") = (old * t.scalar("noise") + misfit.squares) / (old + misfit.freedom);
  t.scalar("freedom") = old + misfit.freedom;
  t.scalar("recent_noise") += (is_first ? 1 : 0.2) * (misfit.variance() - t.scalar("recent_noise"));
}

}  // namespace

template <>
Status step<Method::snipe_memory>(Tracker& t) {
  const Index r = t.options.rank;
  const Index b = t.samples - t.stepped;
  MatrixXd& l = t["factor"];
  double& weight = t.scalar("weight");
  const auto [block, ratio] = observe(t, b, Memory::loadings);
  t.scalar("recent_noise") *= ratio * ratio;
  if (size_seed(t, block)) weight = static_cast<double>(t.options.block);

  MatrixXd w(r, b);
  MatrixXd e(l.rows(), b);
  VectorXd present(b);
  Misfit misfit;
  for (Index j = 0; j < b; ++j) {
    const Fit fit = posterior(t, l, block[j], noise_ridge(t));
    w.col(j) = fit.weights;
    e.col(j) = fit.error;
    present[j] = fit.entries > 0 ? 1 : 0;
    misfit.add(fit);
  }
  // The past fades as far as it was fitted worse than the present.
  const double count = misfit.samples;
  const double improvement = t.scalar("noise") * t.inverse(t.scalar("recent_noise"));
  const double keep = fading(t, count, b, std::clamp(2 * (improvement - 1), 0.0, 8.0));
  const double share = count * t.inverse(keep * weight + count);
  double& p = t.scalar("observed_share");
  p += (p > 0 ? share : 1) * (misfit.entries * t.inverse(count * t.n()) - p);
  if (count == 0) return Status::degenerate;

  // Only the observed share of the error shows in E, so it is scaled back up once the past is
  // heavy.
  const double gain = std::min(std::max(t.inverse(p), 1.0), std::max(weight / (2 * count), 1.0));
  const double kept = std::sqrt(keep * weight / (keep * weight + count));
  // (I - centring · 11ᵀ/b)² removes just the part of the block's mean that the new mean takes.
  const double centring = t.options.center ? 1 - kept : 0;
  const MatrixXd mix =
      std::sqrt(share / count) *
      (MatrixXd(present.asDiagonal()) - centring / count * product(present, present.transpose()));
  MatrixXd coefficients(r, r + b);
  coefficients << kept * MatrixXd::Identity(r, r), product(w, mix);
  MatrixXd filled = product(l, coefficients);
  filled.rightCols(b) += gain * product(e, mix);
  const auto [sigma, v] = right_svd(filled);
  if (!(sigma[0] * sigma[0] > 0 && t.is_finite(sigma[0] * sigma[0]))) return Status::degenerate;

  // A first block has no fit to miss. Its noise is what its SVD left, but at least a tenth of the
  // variance that lies in its holes.
  const bool is_first = weight == 0;
  if (is_first)
    misfit.squares = std::max(sigma.tail(b).squaredNorm() * count, 0.1 * (1 - p) * misfit.squares);
  weigh(t, count, keep);
  if (t.options.center) move_mean(t, w, e, gain);
  update_noise(t, misfit, keep, is_first);
  l = product(filled, v.leftCols(r));
  // The SVD weighs a late feature as if it had been 0 all along, so it takes a step of its own.
  const MatrixXd pull = product(product(e, w.transpose()), product(coefficients, v.leftCols(r)));
  for (Index i = 0; i < l.rows(); ++i)
    l.row(i) += late_rate(t, i, gain, static_cast<double>(b)) * pull.row(i);
  return Status::updated;
}

}  // namespace snipe::reference
