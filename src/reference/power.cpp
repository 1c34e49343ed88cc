// The streaming power method: S ← orth(C S), for the covariance C of a block. With zeros in the
// holes and the share p seen, C = mean of (y yᵀ / p² + (1/p - 1/p²) diag(y²)) has no bias.

#include "reference/tracker.hpp"

namespace snipe::reference {

namespace {

/// Sᵀ C S for the new basis, by Nyström's K T⁻¹ Kᵀ, from K = Sᵀ C S₀ and T = S₀ᵀ C S₀ for the old.
/// K stays where holes have made T indefinite, or the result more than the total variance.
MatrixXd extrapolated(const MatrixXd& k, const MatrixXd& old, double total) {
  if (!(symmetric_eigen(old).values.minCoeff() > 0)) return k;
  const MatrixXd moment = product(product(k, inverse(old)), k.transpose());
  return moment.trace() < 1.1 * total ? moment : k;
}

Status end_block(Tracker& t, double length) {
  MatrixXd& s = t["factor"];
  MatrixXd& moment = t["moment"];
  const MatrixXd sum = t["block_sum"];
  const VectorXd squares = t["block_squares"];
  const double samples = std::exchange(t.scalar("block_samples"), 0);
  const double per_p = samples * t.n() * t.inverse(std::exchange(t.scalar("block_entries"), 0));
  t["block_sum"].setZero();
  t["block_squares"].setZero();
  if (samples == 0) return Status::waiting;
  const double total = squares.sum() * per_p / samples;
  if (t.inverse(total) == 0 || !t.is_finite(total)) return Status::degenerate;

  // The model so far stands in for the samples that a short block lacks.
  const double lacking = t.scalar("age") > 0 ? std::max(length - samples, 0.0) : 0;
  const MatrixXd cs = (per_p * per_p * sum + (per_p - per_p * per_p) * (squares.asDiagonal() * s) +
                       lacking * product(s, moment)) /
                      (samples + lacking);
  const MatrixXd old = product(s.transpose(), cs);
  // A trace of the old basis keeps the directions in which the block has nothing.
  s = (cs + total * (t.is_single ? 1e-3 : 1e-7) / t.n() * s) / total;
  orthonormalise(t, s);
  MatrixXd k = product(s.transpose(), cs);
  if (lacking == 0) k = extrapolated(k, old, total);
  moment = (k + k.transpose()) / 2;
  t.scalar("noise") = std::max(total - moment.trace(), 0.0) / std::max(t.n() - t.r(), 1.0);
  t.scalar("age") += samples;
  return Status::updated;
}

}  // namespace

Status power_step(Tracker& t, Index length, Memory memory) {
  if (t.is_flush) return end_block(t, static_cast<double>(length));
  seed_at_random(t);
  const auto [block, ratio] = observe(t, 1, memory);
  VectorXd y = VectorXd::Zero(t.options.features);
  y(block[0].seen) = block[0].values;
  t["block_sum"] = ratio * ratio * t["block_sum"] + product(y, product(y.transpose(), t["factor"]));
  t["block_squares"] = ratio * ratio * t["block_squares"] + y.cwiseAbs2();
  t.scalar("block_entries") += static_cast<double>(block[0].seen.size());
  t.scalar("block_samples") += 1;
  const bool ends = t.samples % length == 0 || t.samples == t.options.warmup;
  return ends ? end_block(t, static_cast<double>(length)) : Status::waiting;
}

template <>
Status step<Method::power>(Tracker& t) {
  return power_step(t, t.options.block, Memory::sums);
}

}  // namespace snipe::reference
