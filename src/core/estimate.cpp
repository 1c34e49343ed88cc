// Reads a tracker's state as a model of the data.

#include "snipe/estimate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "backends/arithmetic.hpp"
#include "core/ensemble.hpp"
#include "core/subspace.hpp"
#include "methods/scatter.hpp"

namespace snipe {

namespace {

MatrixView<const double> view_if(bool wanted, portable::Matrix<double> a) {
  return {a.data, wanted ? a.rows : 0, a.cols, a.row_step, a.col_step};
}

std::vector<double> scaled(std::vector<double> values, double by, double and_by = 1) {
  const OwnArithmetic arithmetic;
  for (double& value : values) value = value * by * and_by;
  return values;
}

}  // namespace

Estimate::Estimate(const Ensemble& batch, Index tracker, std::vector<double> state)
    : ridge_(batch.options().ridge), split_(batch.task().split) {
  const Task& task = batch.task();
  const Options& options = task.options;
  const Counts counts = batch.counts(tracker);
  freedom_ = static_cast<double>(counts.samples - batch.repeats());
  const Index all_features = task.whole_options().features;
  const WithinSlice within({all_features});
  portable::Arena<double> arena{state.data()};
  const portable::State<double> kept(options, arena);
  const bool started = *kept.started > 0;
  const double passes = static_cast<double>(counts.samples) / std::max(freedom_, 1.0);
  for (Index i = 0; i < options.features; ++i) {
    observed_.push_back(kept.known[i] > 0 || counts.samples == 0);
    constant_.push_back(options.center && kept.count[i] > 0 && kept.variance[i] == 0);
    seen_once_.push_back(constant_.back() && kept.count[i] <= passes);
    varying_ += observed_.back() && !constant_.back() ? 1 : 0;
    if (options.center) {
      const double mean = constant_.back() ? kept.average[i] : kept.mean[i];
      mean_.push_back(kept.origin[i] + *kept.unit * mean);
    }
    if (options.scale) scale_.push_back(kept.deviation[i] > 0 ? *kept.unit * kept.deviation[i] : 1);
  }
  varying_ = task.processes().sum(varying_);
  if (!options.scale && *kept.unit > 0) unit_ = *kept.unit;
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
                       view_if(started, kept.deferred), view_if(started && !shrinks_, kept.moment),
                       task.processes());
    basis_ = std::move(axes.basis);
    signal_ = explained_ = scaled(std::move(axes.variances), started ? 1 : 0);
  }
  // EM's loadings leave out the noise that lies within the subspace; an SVD's take it in.
  if (options.method == Method::refit) {
    for (double& variance : explained_) variance += noise_;
  }
  const double rounding = task.precision == Precision::float32 ? 1e-13 : 1e-30;
  const double* const entries = basis_.data();
  if (!std::isfinite(task.processes().sum(std::accumulate(
          entries, entries + basis_.rows() * basis_.cols(), signal_[0] + noise_)))) {
    throw std::runtime_error("there is no estimate: the tracker's numbers have overflowed");
  }
  noise_floor_ = std::max(rounding * signal_[0] / static_cast<double>(all_features), 1e-200);
  if (options.method == Method::power && counts.updated == 1) {
    const bool complete = counts.observed == counts.samples * all_features;
    const bool exact = complete && outside() * noise_ < 0.01 * explained_.back();
    if (!exact) explained_.assign(explained_.size(), std::nan(""));
  }
}

/// The noise is the mean variance outside the leading axes.
void Estimate::read_sketch(const Options& options, std::vector<double> state) {
  portable::Arena<double> arena{state.data()};
  const portable::State<double> kept(options, arena);
  const portable::Scatter<double> scatter(options, kept.factor, arena);
  const Collective& processes = processes_of(split_.get());
  const double total = processes.sum(sum_of(as_row(scatter.variances)));
  const std::vector<double> unfilled(scatter.unfilled.data,
                                     scatter.unfilled.data + scatter.unfilled.size);
  PrincipalAxes axes =
      portable::keeps_covariance(options)
          ? leading_axes(view_if(true, scatter.covariance), options.rank, processes)
          : principal_axes(std::move(state), view_if(true, kept.factor.left(options.rank)), {}, {},
                           processes);
  for (Index k = 0; k < options.rank; ++k) {
    double in_holes = 0;
    for (Index i = 0; i < std::ssize(unfilled); ++i)
      in_holes += unfilled[i] * axes.basis(i, k) * axes.basis(i, k);
    axes.variances[k] += processes.sum(in_holes);
  }
  sort_axes(axes);
  basis_ = std::move(axes.basis);
  explained_ = std::move(axes.variances);
  const double rest = total - std::accumulate(explained_.begin(), explained_.end(), 0.0);
  noise_ = outside() > 0 ? std::max(rest, 0.0) / outside() : 0;
  projects_ = true;
}

double Estimate::outside() const {
  return std::max(varying_ - static_cast<double>(basis_.cols()), 0.0);
}

double Estimate::noise_variance() const { return scaled({noise_}, unit_, unit_)[0]; }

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
  const OwnArithmetic arithmetic;
  const double total = std::accumulate(explained_.begin(), explained_.end(), outside() * noise_);
  return scaled(explained_, total > 0 ? 1 / total : 0);
}

std::vector<double> Estimate::singular_values() const {
  const OwnArithmetic arithmetic;
  std::vector<double> values = explained_;
  for (double& value : values) value = std::sqrt(value * freedom_) * unit_;
  return values;
}

}  // namespace snipe
