// Reads a tracker's state as a model of the data.

#include "snipe/estimate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "core/subspace.hpp"
#include "methods/scatter.hpp"
#include "tracker/standardise.hpp"

namespace snipe {

namespace {

MatrixView<const double> view_if(bool wanted, portable::Matrix<double> a) {
  return {a.data, wanted ? a.rows : 0, a.cols, a.row_step, a.col_step};
}

std::vector<double> scaled(std::vector<double> values, double by, double and_by = 1) {
  for (double& value : values) value = value * by * and_by;
  return values;
}

}  // namespace

/// `repeats` of the samples were given before, in an earlier pass.
Estimate::Estimate(const Options& options, Precision precision, std::vector<double> state,
                   const Counts& counts, Index repeats)
    : ridge_(options.ridge), freedom_(static_cast<double>(counts.samples - repeats)) {
  portable::Arena<double> arena{state.data()};
  const portable::State<double> kept(options, arena);
  const bool started = *kept.started > 0;
  const double passes = static_cast<double>(counts.samples) / std::max(freedom_, 1.0);
  for (Index i = 0; i < options.features; ++i) {
    observed_.push_back(kept.known[i] > 0 || counts.samples == 0);
    constant_.push_back(options.center && kept.count[i] > 0 && kept.variance[i] == 0);
    seen_once_.push_back(constant_.back() && kept.count[i] <= passes);
    if (options.center) {
      const double mean = constant_.back() ? kept.average[i] : kept.mean[i];
      mean_.push_back(kept.origin[i] + *kept.unit * mean);
    }
    if (options.scale) scale_.push_back(kept.deviation[i] > 0 ? *kept.unit * kept.deviation[i] : 1);
  }
  if (data_unit(kept) > 0) unit_ = data_unit(kept);
  noise_ = started ? *kept.noise : 0;
  shrinks_ = started && portable::is_probabilistic(options);

  if (options.method == Method::sketch && *kept.age > 0) {
    // Empty rows say nothing, and the mean takes one degree of freedom.
    const double rows = *kept.age / passes;
    freedom_ = options.center ? std::max(rows - 1, 1.0) : rows;
    read_sketch(options, std::move(state));
    explained_ = scaled(std::move(explained_), rows / freedom_);
    noise_ *= rows / freedom_;
    for (const double variance : explained_) signal_.push_back(std::max(variance - noise_, 0.0));
  } else {
    PrincipalAxes axes =
        principal_axes(std::move(state), view_if(true, kept.factor.left(options.rank)),
                       view_if(started, kept.deferred), view_if(started && !shrinks_, kept.moment));
    basis_ = std::move(axes.basis);
    signal_ = explained_ = scaled(std::move(axes.variances), started ? 1 : 0);
  }
  // EM's loadings leave out the noise that lies within the subspace; an SVD's take it in.
  if (options.method == Method::refit) {
    for (double& variance : explained_) variance += noise_;
  }
  const double rounding = precision == Precision::float32 ? 1e-13 : 1e-30;
  if (!std::isfinite(std::accumulate(basis_.data(), basis_.data() + basis_.rows() * basis_.cols(),
                                     signal_[0] + noise_))) {
    throw std::runtime_error("there is no estimate: the tracker's numbers have overflowed");
  }
  noise_floor_ = std::max(rounding * signal_[0] / static_cast<double>(options.features), 1e-200);
  if (options.method == Method::power && counts.updated == 1) {
    const bool complete = counts.observed == counts.samples * options.features;
    const bool exact = complete && outside() * noise_ < 0.01 * explained_.back();
    if (!exact) explained_.assign(explained_.size(), std::nan(""));
  }
}

/// The noise is the mean variance outside the leading axes.
void Estimate::read_sketch(const Options& options, std::vector<double> state) {
  portable::Arena<double> arena{state.data()};
  const portable::State<double> kept(options, arena);
  const portable::Scatter<double> scatter(options, kept.factor, arena);
  const double total = sum_of(as_row(scatter.variances));
  const std::vector<double> unfilled(scatter.unfilled.data,
                                     scatter.unfilled.data + scatter.unfilled.size);
  PrincipalAxes axes =
      scatter.covariance.empty()
          ? principal_axes(std::move(state), view_if(true, kept.factor.left(options.rank)), {}, {})
          : leading_axes(view_if(true, scatter.covariance), options.rank);
  for (Index k = 0; k < options.rank; ++k) {
    for (Index i = 0; i < std::ssize(unfilled); ++i)
      axes.variances[k] += unfilled[i] * axes.basis(i, k) * axes.basis(i, k);
  }
  sort_axes(axes);
  basis_ = std::move(axes.basis);
  explained_ = std::move(axes.variances);
  const double rest = total - std::accumulate(explained_.begin(), explained_.end(), 0.0);
  noise_ = outside() > 0 ? std::max(rest, 0.0) / outside() : 0;
  projects_ = true;
}

double Estimate::outside() const {
  Index varying = 0;
  for (std::size_t i = 0; i < observed_.size(); ++i)
    varying += observed_[i] && !constant_[i] ? 1 : 0;
  return static_cast<double>(std::max<Index>(varying - basis_.cols(), 0));
}

std::vector<double> Estimate::mean() const {
  std::vector<double> mean(observed_.size(), 0);
  for (std::size_t i = 0; i < mean_.size(); ++i) mean[i] = observed_[i] ? mean_[i] : std::nan("");
  return mean;
}

std::vector<double> Estimate::scale() const {
  return scale_.empty() ? std::vector<double>(observed_.size(), 1) : scale_;
}

std::vector<double> Estimate::explained_variance() const {
  return scaled(explained_, unit_, unit_);
}

std::vector<double> Estimate::explained_variance_ratio() const {
  const double total = std::accumulate(explained_.begin(), explained_.end(), outside() * noise_);
  return scaled(explained_, total > 0 ? 1 / total : 0);
}

std::vector<double> Estimate::singular_values() const {
  std::vector<double> values = explained_;
  for (double& value : values) value = std::sqrt(value * freedom_) * unit_;
  return values;
}

}  // namespace snipe
