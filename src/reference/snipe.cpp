// Algorithm 1, which with a short stride is SNIPE-overlap.

#include "reference/tracker.hpp"

namespace snipe::reference {

namespace {

/// The directions that the block lacks, from column `found` on, are those of the old basis that
/// are orthogonal to the rest. A slight tilt prefers those with the most variance.
void keep_old_directions(Tracker& t, MatrixXd& within, Index found) {
  const MatrixXd& moment = t["moment"];
  const MatrixXd taken =
      product(within, within.transpose()) - 1e-3 * t.inverse(moment.trace()) * moment;
  within.rightCols(within.cols() - found) =
      symmetric_eigen(taken).vectors.rightCols(within.cols() - found);
}

/// Averages the block's variances into the moment and the noise. `turn` is the new basis in the
/// coordinates of the old. kernels/methods/snipe/variances.hpp gives the reasons.
void remember_block(Tracker& t, MatrixXd turn, const VectorXd& sigma, Index b, const Misfit& misfit,
                    double believed) {
  const Index r = t.options.rank;
  const MatrixXd identity = MatrixXd::Identity(r, r);
  const auto count = static_cast<double>(t.samples - t.stepped);
  const auto size = static_cast<double>(b);
  const double outside = std::max(t.n() - t.r(), 1.0);
  const bool settled = t.scalar("age") > static_cast<double>(8 * std::max(t.options.block, 2 * r));
  const auto sines = [&] { return t.r() - turn.squaredNorm(); };
  const double unmixed = settled ? 1 / (1 + 8 * sines() * sines() / outside) : 1;
  const double share = weigh(t, count, unmixed * fading(t, count, t.samples - t.stepped, 2));
  // Newton and Schulz's iteration takes the turn towards the nearest orthogonal matrix.
  const double slack = std::max(1e-3 * share, 16 * t.r() * t.epsilon());
  for (int k = 0; settled && k < 30 && sines() > slack; ++k)
    turn = product(turn, (3 * identity - product(turn.transpose(), turn)) / 2);

  const double discarded = sigma.tail(sigma.size() - r).squaredNorm();
  const double fitted = settled ? discarded / std::max(size - t.r(), 1.0) : 0;
  MatrixXd& moment = t["moment"];
  moment = (1 - share) * product(product(turn.transpose(), moment), turn);
  moment.diagonal().array() +=
      believed * share / size * (sigma.head(r).array().square() - fitted).max(0);
  const double unexplained =
      fitted > 0 ? std::min(fitted * size * t.inverse(misfit.squares), 1.0) : 1;
  const double noise = t.has_basis() ? unexplained * misfit.variance() : discarded / outside / size;
  t.scalar("noise") += share * (noise - t.scalar("noise"));
}

}  // namespace

template <>
Status step<Method::snipe>(Tracker& t) {
  const Options& o = t.options;
  const Index r = o.rank;
  if (t.stepped < o.warmup) return power_step(t, (o.warmup + 3) / 4, Memory::variances_only);
  MatrixXd& s = t["factor"];
  // The kernels may have left the basis as a product.
  if (t["deferred"].size() > 0 && t.stepped > o.warmup) s = product(s, t["deferred"]);
  t["deferred"].setIdentity();
  const Index b = t.steps == 0 ? t.samples : std::min(o.block, t.samples);
  const Block block = observe(t, b, Memory::variances_only).block;
  if (o.scale && t.has_basis()) orthonormalise(t, s);

  // R has y on ω, and S w elsewhere. Columns of zeros make it at least r + 1 wide.
  MatrixXd w = MatrixXd::Zero(r, std::max(b, r + 1));
  MatrixXd filled = MatrixXd::Zero(o.features, w.cols());
  Misfit misfit;
  for (Index j = 0; j < b; ++j) {
    const Fit fit = least_squares(t, s, block[j], o.ridge);
    w.col(j) = fit.weights;
    filled.col(j) = product(s, fit.weights) + fit.error;
    misfit.add(fit);
  }
  const auto [sigma, v] = right_svd(filled);
  if (!(sigma[0] > 0 && t.is_finite(sigma[0] * sigma[0]))) return Status::degenerate;

  const double rounding =
      std::max(32 * t.epsilon() * sigma[0], 2 * std::sqrt(t.epsilon() * misfit.squares));
  const Index found = (sigma.head(r).array() > rounding).count();
  const bool passes = found == r ? sigma[r - 1] * t.data_unit() >= o.sigma_min &&
                                       sigma[r - 1] > (1 + o.tau) * sigma[r]
                                 : o.sigma_min == 0 && o.tau == 0;
  if (t.has_basis() && !passes) return Status::rejected;

  // S ← U_r = R V_r Σ_r⁻¹.
  MatrixXd to_u = MatrixXd::Zero(v.rows(), r);
  for (Index k = 0; k < found; ++k) to_u.col(k) = v.col(k) / sigma[k];
  MatrixXd u = product(filled, to_u);
  MatrixXd within = product(w, to_u);
  if (found < r && t.has_basis()) keep_old_directions(t, within, found);
  u.rightCols(r - found) = product(s, within.rightCols(r - found));
  remember_block(t, within, sigma, b, misfit,
                 believed_share(t, block, w.squaredNorm() / static_cast<double>(b)));
  s = u;
  orthonormalise(t, s);
  t.scalar("drift") = 0;
  return Status::updated;
}

}  // namespace snipe::reference
