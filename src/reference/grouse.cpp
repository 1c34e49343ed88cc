// GROUSE: U ← U + ((cos θ - 1) U w / |w| + sin θ · e / |e|) wᵀ / |w|.

#include "reference/tracker.hpp"

namespace snipe::reference {

template <>
Status step<Method::grouse>(Tracker& t) {
  const Options& o = t.options;
  MatrixXd& u = t["factor"];
  seed_at_random(t);
  const Sample y = observe(t, 1, Memory::variances_only).block[0];
  if (o.scale || t.samples % (t.is_single ? 256 : 4096) == 0) orthonormalise(t, u);
  const Fit fit = least_squares(t, u, y, 0);
  const double size = fit.weights.norm();
  const double miss = fit.error.norm();
  if (size == 0) return Status::degenerate;

  double angle = std::atan2(miss, size);  // the greedy one, which fits the sample exactly
  const double eta =
      o.step_rule == StepRule::constant ? o.step : o.step / static_cast<double>(t.samples);
  if (o.step_rule != StepRule::greedy)
    angle = std::min(angle, eta * (size * t.data_unit()) * (miss * t.data_unit()));
  // Turns spin the basis within its span, which mixes the moment. So its past fades with them.
  remember_sample(t, fit, believed_share(t, {y}, size * size),
                  std::max(1 / (1 + 16 * std::pow(std::sin(angle), 4)),
                           std::min(200 * t.inverse(t.scalar("weight")), 1.0)));

  const VectorXd v = fit.weights / size;
  u +=
      product((std::cos(angle) - 1) * product(u, v) + std::sin(angle) * t.inverse(miss) * fit.error,
              v.transpose());
  return Status::updated;
}

}  // namespace snipe::reference
