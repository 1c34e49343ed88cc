// Units, centring and scaling.

#include "reference/tracker.hpp"

namespace snipe::reference {

namespace {

/// The largest magnitude that the state holds, in its unit.
double remembered_size(Tracker& t, Memory memory) {
  double square = 0;
  if (t["count"].size() > 0) square = (t["average"].cwiseAbs2() + t["variance"]).maxCoeff();
  if (t.options.scale) return std::sqrt(square);
  const double signal = memory == Memory::loadings ? t["factor"].rowwise().squaredNorm().maxCoeff()
                                                   : t["moment"].trace();
  return std::sqrt(std::max({square, signal, t.scalar("noise")}));
}

/// The unit stays near the largest value. Returns old unit / new unit, or 0 to start afresh.
double follow_unit(Tracker& t, double peak, Memory memory) {
  constexpr double faded = 0x1p-20;
  double& unit = t.scalar("unit");
  if (t.inverse(peak) == 0) return 1;
  if (peak > 1024 * unit) return std::exchange(unit, peak) / peak;
  const bool may_fall = memory == Memory::variances_only && t["count"].size() == 0;
  if (may_fall && peak < unit * (t.is_single ? 1e-8 : 1e-60)) {
    unit = peak;
    return 0;
  }
  const bool has_faded = t.options.forget < 1 && t.scalar("started") > 0 && peak < unit * faded &&
                         remembered_size(t, memory) < faded;
  if (has_faded) unit *= faded;
  return has_faded ? 1 / faded : 1;
}

/// Welford's running average and variance of each feature, over the samples that are new.
void update_statistics(Tracker& t) {
  MatrixXd& count = t["count"];
  MatrixXd& average = t["average"];
  MatrixXd& variance = t["variance"];
  const double keep = std::pow(t.options.forget, t.samples - t.stepped);
  count = (keep * count).cwiseMax(count.cwiseMin(1)).cwiseMin(t.longest_memory());
  for (Index number = t.stepped; number < t.samples; ++number) {
    const auto [seen, y] = t.sample(number);
    for (Index k = 0; k < y.size(); ++k) {
      const Index i = seen[k];
      const double share = 1 / ++count(i);
      const double change = y[k] * t.inverse(t.scalar("unit")) - average(i);
      average(i) += share * change;
      variance(i) = (1 - share) * (variance(i) + share * change * change);
    }
  }
}

/// Each row of the factor stays true to its feature's new deviation.
void follow_deviations(Tracker& t) {
  MatrixXd& factor = t["factor"];
  MatrixXd& deviation = t["deviation"];
  MatrixXd squares = t["variance"];
  if (!t.options.center) squares += t["average"].cwiseAbs2();
  for (Index i = 0; i < factor.rows(); ++i) {
    const double former = std::exchange(deviation(i), std::sqrt(squares(i)));
    if (const double change = former * t.inverse(deviation(i)); change > 0) factor.row(i) *= change;
  }
}

}  // namespace

Block standardised(Tracker& t, Index first, Index last) {
  const MatrixXd& mean = t["mean"];
  const MatrixXd& deviation = t["deviation"];
  Block block;
  for (Index number = first; number < last; ++number) {
    auto& [seen, y] = block.emplace_back(t.sample(number));
    y *= t.inverse(t.scalar("unit"));
    for (Index k = 0; k < y.size(); ++k) {
      if (t.options.center) y[k] -= mean(seen[k]);
      if (t.options.scale) y[k] *= t.inverse(deviation(seen[k]));
    }
  }
  return block;
}

Observed observe(Tracker& t, Index count, Memory memory) {
  double peak = 0;
  for (Index number = t.samples - count; number < t.samples; ++number) {
    for (const double y : t.sample(number).values) peak = std::max(peak, std::abs(y));
  }
  const double ratio = follow_unit(t, peak, memory);
  for (const char* length : {"mean", "average", "deviation"}) t[length] *= ratio;
  t["variance"] *= ratio * ratio;
  const MatrixXd former_count = t["count"];
  if (former_count.size() > 0) update_statistics(t);
  // Loadings come with a fitted mean, which needs the average only for a new feature.
  for (Index i = 0; i < t["mean"].size(); ++i) {
    if (memory != Memory::loadings || former_count(i) == 0) t["mean"](i) = t["average"](i);
  }
  if (t.options.scale) {
    follow_deviations(t);
  } else {
    t["moment"] *= ratio * ratio;
    t.scalar("noise") *= ratio * ratio;
    if (memory == Memory::loadings && t.scalar("seeded") == 0) t["factor"] *= ratio;
  }
  return {standardised(t, t.samples - count, t.samples), t.options.scale ? 1 : ratio};
}

}  // namespace snipe::reference
