#include "core/upgrade.hpp"

#include <Eigen/Core>

#include "reference/linear_algebra.hpp"

namespace snipe {

StateLayout Upgrade::unnamed_fields(const Options& options) {
  std::vector<StateLayout::Field> fields;
  const auto add = [&](bool by_feature, Index width, std::initializer_list<const char*> names) {
    for (const char* name : names) fields.push_back({name, width, by_feature});
  };
  const Index n = options.features;
  const Index r = options.rank;
  const Method method = options.method;
  const bool is_algorithm_one = method == Method::snipe || method == Method::snipe_overlap;
  add(false, 1, {"started", "seeded", "unit", "age", "weight", "noise"});
  if (method != Method::sketch) add(false, r * r, {"moment"});
  if (is_algorithm_one && n >= 8 * options.block * r) add(false, r * r, {"deferred"});
  add(true, r + options.spare, {"factor"});
  add(true, 1, {"known"});
  if (options.center) add(true, 1, {"origin", "mean"});
  if (options.center || options.scale) add(true, 1, {"count", "average", "variance"});
  if (options.scale) add(true, 1, {"deviation"});
  if (method == Method::power || options.warmup > 0) {
    add(true, r, {"block_sum"});
    add(true, 1, {"block_squares"});
    add(false, 1, {"block_samples", "block_entries"});
  }
  if (is_algorithm_one) {
    add(false, 1, {"drift"});
  } else if (method == Method::snipe_memory) {
    add(false, 1, {"observed_share", "freedom", "recent_noise"});
  } else if (method == Method::petrels) {
    add(true, r * r, {"precisions"});
    add(true, 1, {"growth"});
  } else if (method == Method::refit) {
    add(true, (r + 1) * (r + 2) / 2, {"past_grams"});
    add(true, r + 1, {"past_rhs"});
    add(false, 1, {"past_entries", "past_noise", "window_noise"});
  } else if (method == Method::sketch) {
    add(true, 1, {"feature_variances"});
    n <= 512 ? add(true, n, {"covariance"}) : add(true, 1, {"unfilled"});
    add(true, 1, {"observed_weights"});
  }
  return StateLayout(std::move(fields));
}

/// Such a sketch had filled its holes, and kept the covariance of the standardised rows, or its
/// leading axes. Those rows are now complete ones, over the features that they had.
std::vector<double> Upgrade::present_state(const Options& options, StoredArray<double> stored) {
  using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const Index n = options.features;
  const StateLayout former = unnamed_fields(options);
  const StateLayout present(options);
  std::vector<double> values(stored.size());
  for (Index k = 0; k < stored.size(); ++k) {
    values[k] = stored[k];
    expect(std::isfinite(values[k]), "a number is not finite");
  }
  std::vector<double> state(present.start_of("past_grams", n));
  std::copy_n(values.begin(), present.start_of("complete_weight", n), state.begin());
  const auto old = [&](const char* name, Index width = 1) {
    return Rows::Map(&values[former.start_of(name, n)], n, width);
  };
  const auto field = [&](const char* name, Index width = 1) {
    return Rows::Map(&state[present.start_of(name, n)], n, width);
  };
  const double weight = std::exchange(state[present.start_of("weight", n)], 0);
  if (weight == 0) return state;
  state[present.start_of("complete_weight", n)] = weight;
  field("complete_features") = (old("observed_weights").array() > 0).cast<double>();
  if (options.center) field("complete_mean") = old("mean").cwiseProduct(field("complete_features"));
  const Eigen::VectorXd lengths = options.scale ? Rows(old("deviation")) : Rows(Rows::Ones(n, 1));
  field("complete_variances") = old("feature_variances").cwiseProduct(lengths.cwiseAbs2());
  auto axes = field("factor", options.rank + options.spare);
  if (n <= 512) {
    const SymmetricEigen found = symmetric_eigen(old("covariance", n));
    Eigen::MatrixXd rows =
        found.values.cwiseMax(0).cwiseSqrt().asDiagonal() * found.vectors.transpose();
    field("complete_root", n) = lengths.asDiagonal() * thin_qr(rows).transpose();
    axes.setZero();
    return state;
  }
  // The variance along an axis included its part of that which the fills lacked.
  for (Index k = 0; k < axes.cols(); ++k) {
    const double square = axes.col(k).squaredNorm();
    const double in_holes = axes.col(k).cwiseAbs2().dot(old("unfilled").col(0));
    if (square * square > 0) axes.col(k) *= std::sqrt(1 + in_holes / (square * square));
  }
  axes = lengths.asDiagonal() * axes;
  return state;
}

/// Version 3 starts the section with nine integers, which are all 0 for an earlier model.
std::string Upgrade::table_section(std::string_view stored) const {
  return std::string(version < 3 && !stored.empty() ? 9 * 8 : 0, '\0') += stored;
}

}  // namespace snipe
