// For shards with the shares a and b of the weight, whose means differ by d,
//
//   covariance = a C_a + b C_b + a b d dᵀ.
//
// That is exact for a narrow table. A wide one keeps the leading axes of the same sum.

#include "core/merged_state.hpp"

#include <utility>

#include "core/settings.hpp"
#include "methods/methods.hpp"
#include "reference/linear_algebra.hpp"
#include "snipe/eigen.hpp"

namespace snipe {

namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using portable::inverse_or_zero;

auto mapped(portable::Matrix<double> a) {
  return as_eigen(MatrixView<double>{a.data, a.rows, a.cols, a.row_step, a.col_step});
}

Eigen::Map<VectorXd> mapped(portable::Vector<double> x) { return {x.data, x.size}; }

MatrixXd times(const MatrixXd& a, const MatrixXd& b) { return a * b; }

struct Shard {
  portable::Fields<double> kept;
  portable::State<double> state;
  portable::Scatter<double> scatter;
  portable::Vector<double> observed;
  MatrixXd uncertain;  ///< More axes, for what is uncertain of the features that it never saw.

  Shard(const Options& options, std::vector<double>& values)
      : kept{{values.data(), std::ssize(values)}, options.features},
        state(options, portable::Sketch::facts, portable::Features(options.features), kept),
        scatter(options, state, kept),
        observed(kept.column("observed_weights")),
        uncertain(options.features, 0) {}

  [[nodiscard]] bool knows(Index i) const { return state.known[i] > 0; }

  /// Multiplies each standardised feature by its number.
  void rescale(VectorXd by) const {
    mapped(state.factor) = by.asDiagonal() * mapped(state.factor);
    scatter.rescale({by.data(), by.size(), 1});
  }
};

/// Gives both the same unit and origins.
void share_units(const Options& options, const Shard& a, const Shard& b) {
  double unit = std::max(*a.state.unit, *b.state.unit);
  for (Index i = 0; i < a.state.origin.size; ++i) {
    if (!a.knows(i)) a.state.origin[i] = b.state.origin[i];
    if (!b.knows(i)) b.state.origin[i] = a.state.origin[i];
    unit = std::max(unit, std::abs(b.state.origin[i] - a.state.origin[i]));
  }
  for (const Shard* shard : {&a, &b}) {
    const portable::State<double>& state = shard->state;
    const double ratio = std::exchange(*state.unit, unit) * inverse_or_zero(unit);
    for (const auto& lengths : {state.mean, state.average, state.deviation})
      mapped(lengths) *= ratio;
    mapped(state.variance) *= ratio * ratio;
    if (!options.scale) shard->rescale(VectorXd::Constant(options.features, ratio));
  }
  for (Index i = 0; i < a.state.origin.size; ++i) {
    const double offset = (b.state.origin[i] - a.state.origin[i]) * inverse_or_zero(unit);
    b.state.mean[i] += offset;
    b.state.average[i] += offset;
  }
}

/// Leaves each feature's statistics in a, and scales both by them.
void merge_statistics(const Options& options, const Shard& a, const Shard& b) {
  const portable::State<double>& all = a.state;
  for (Index i = 0; i < all.count.size; ++i) {
    all.count[i] += b.state.count[i];
    const double share = b.state.count[i] > 0 ? b.state.count[i] / all.count[i] : 0;
    const double change = b.state.average[i] - all.average[i];
    all.average[i] += share * change;
    all.variance[i] =
        (1 - share) * (all.variance[i] + share * change * change) + share * b.state.variance[i];
  }
  if (!options.scale) return;
  VectorXd squares = mapped(all.variance);
  if (!options.center) squares += mapped(all.average).cwiseAbs2();
  const VectorXd gains = squares.cwiseSqrt().unaryExpr(&inverse_or_zero<double>);
  for (const Shard* shard : {&a, &b}) {
    shard->rescale(mapped(shard->state.deviation).cwiseProduct(gains));
    mapped(shard->state.deviation) = squares.cwiseSqrt();
  }
}

/// What standardises each feature's mean.
VectorXd gains_of(const Options& options, const Shard& shard) {
  if (!options.scale) return VectorXd::Ones(options.features);
  return mapped(shard.state.deviation).unaryExpr(&inverse_or_zero<double>);
}

/// Fills the features that `blind` never saw, by the other's model x = mean + L z + noise. The
/// scores z are the posterior's, given the features in common.
void complete(const Options& options, Shard& blind, const Shard& seeing) {
  const VectorXd known = mapped(seeing.state.known);
  const VectorXd common = known.cwiseProduct(mapped(blind.state.known));
  const VectorXd unseen = known - common;
  if (unseen.isZero()) return;
  const MatrixXd loadings = mapped(seeing.scatter.axes);
  const MatrixXd outside = unseen.asDiagonal() * loadings;
  const VectorXd rest =
      (mapped(seeing.scatter.variances) - loadings.rowwise().squaredNorm()).cwiseMax(0);
  const double noise =
      std::max(rest.dot(known) / known.sum(), 1e-12 * loadings.squaredNorm() + 1e-290);
  const Index k = loadings.cols();
  std::vector<double> memory(k * (options.features + 3 * k + portable::panel));
  portable::Arena<double> spare(memory.data(), std::ssize(memory));
  const portable::Matrix<double> gain = spare.matrix(options.features, k);
  const portable::Matrix<double> scores_root = spare.matrix(k, k);
  posterior_gain(
      seeing.state.features, gain, scores_root, seeing.scatter.axes,
      [&](Index i) { return common[i] / noise; }, spare);
  cholesky_root(scores_root, spare);
  const MatrixXd root = mapped(scores_root);
  const MatrixXd scorer = mapped(gain).transpose();
  const auto predicted = [&](const MatrixXd& x) { return times(outside, times(scorer, x)); };

  if (options.center) {
    const VectorXd gains = gains_of(options, seeing);
    const VectorXd shift =
        predicted(gains.cwiseProduct(mapped(blind.state.mean) - mapped(seeing.state.mean)));
    for (Index i = 0; i < options.features; ++i) {
      if (unseen[i] > 0)
        blind.state.mean[i] = seeing.state.mean[i] + shift[i] * inverse_or_zero(gains[i]);
    }
  }
  blind.uncertain = times(outside, root);
  const VectorXd own_noise = unseen.cwiseProduct(rest);
  const MatrixXd axes = predicted(mapped(blind.scatter.axes));
  mapped(blind.scatter.axes) += axes;
  mapped(blind.scatter.variances) +=
      axes.rowwise().squaredNorm() + blind.uncertain.rowwise().squaredNorm() + own_noise;
  if (blind.scatter.covariance.empty()) {
    mapped(blind.scatter.unfilled) += own_noise;
    return;
  }
  auto covariance = mapped(blind.scatter.covariance);
  covariance += predicted(covariance);
  covariance += predicted(covariance.transpose()).transpose() +
                times(blind.uncertain, blind.uncertain.transpose());
  covariance.diagonal() += own_noise;
}

/// Leaves the sum in a. `shift` is √(a b) d.
void merge_scatters(const Shard& a, const Shard& b, double share, const VectorXd& shift) {
  const portable::Scatter<double>& sum = a.scatter;
  const Index k = sum.axes.cols;
  const auto mix = [&](auto member) {
    mapped(sum.*member) = (1 - share) * mapped(sum.*member) + share * mapped(b.scatter.*member);
  };
  using Scatter = portable::Scatter<double>;
  if (!sum.covariance.empty()) {
    mix(&Scatter::covariance);
    mapped(sum.covariance) += times(shift, shift.transpose());
    mapped(sum.variances) = mapped(sum.covariance).diagonal();
    const SymmetricEigen found = symmetric_eigen(mapped(sum.covariance));
    mapped(sum.axes) =
        found.vectors.leftCols(k) * found.values.head(k).cwiseMax(0).cwiseSqrt().asDiagonal();
    return;
  }
  mix(&Scatter::unfilled);
  mix(&Scatter::variances);
  mapped(sum.variances) += shift.cwiseAbs2();
  MatrixXd columns(sum.axes.rows, 2 * k + a.uncertain.cols() + b.uncertain.cols() + 1);
  columns << mapped(sum.axes), a.uncertain, mapped(b.scatter.axes), b.uncertain, shift;
  columns.leftCols(k + a.uncertain.cols()) *= std::sqrt(1 - share);
  columns.middleCols(k + a.uncertain.cols(), k + b.uncertain.cols()) *= std::sqrt(share);
  mapped(sum.axes) =
      times(columns, symmetric_eigen(times(columns.transpose(), columns)).vectors.leftCols(k));
}

}  // namespace

std::string obstacle_to_merging(const Options& options) {
  if (options.method == Method::sketch) return "";
  return "the method is " + name_of(options.method) +
         ", which favours its latest samples; only a sketch weighs all alike";
}

std::vector<double> merged_state(const Options& options, std::vector<double> first,
                                 std::vector<double> second) {
  Shard a(options, first);
  Shard b(options, second);
  if (*b.state.age == 0) return first;
  if (*a.state.age == 0) return second;
  share_units(options, a, b);
  merge_statistics(options, a, b);
  complete(options, a, b);
  complete(options, b, a);

  *a.state.age += *b.state.age;
  *a.state.weight += *b.state.weight;
  const double share = *b.state.weight * inverse_or_zero(*a.state.weight);
  VectorXd shift = VectorXd::Zero(options.features);
  if (options.center) {
    shift = mapped(b.state.mean) - mapped(a.state.mean);
    mapped(a.state.mean) += share * shift;
  }
  merge_scatters(a, b, share,
                 std::sqrt(share * (1 - share)) * shift.cwiseProduct(gains_of(options, a)));
  mapped(a.observed) += mapped(b.observed);
  mapped(a.state.known) = mapped(a.state.known).cwiseMax(mapped(b.state.known));
  return first;
}

}  // namespace snipe
