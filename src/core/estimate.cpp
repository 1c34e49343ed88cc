// Reads a tracker's state as a model of the data.

#include "snipe/estimate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "core/subspace.hpp"
#include "methods/standardise.hpp"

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

Estimate::Estimate(const Options& options, Precision precision, std::vector<double> state,
                   Index samples)
    : ridge_(options.ridge), shrinks_(portable::is_probabilistic(options)), samples_(samples) {
  portable::Arena<double> arena{state.data()};
  const portable::State<double> kept(options, arena);
  const bool started = *kept.started > 0;
  for (Index i = 0; i < options.features; ++i) {
    observed_.push_back(kept.known[i] > 0 || samples == 0);
    constant_.push_back(options.center && kept.count[i] > 0 && kept.variance[i] == 0);
    if (options.center) mean_.push_back(kept.origin[i] + *kept.unit * kept.mean[i]);
    if (options.scale) scale_.push_back(kept.deviation[i] > 0 ? *kept.unit * kept.deviation[i] : 1);
  }
  if (data_unit(kept) > 0) unit_ = data_unit(kept);
  noise_ = started ? *kept.noise : 0;

  PrincipalAxes axes =
      principal_axes(std::move(state), view_if(true, kept.factor), view_if(started, kept.deferred),
                     view_if(started && !shrinks_, kept.moment));
  basis_ = std::move(axes.basis);
  signal_ = explained_ = scaled(std::move(axes.variances), started ? 1 : 0);
  shrinks_ = shrinks_ && started;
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
  Index varying = 0;
  for (std::size_t i = 0; i < observed_.size(); ++i)
    varying += observed_[i] && !constant_[i] ? 1 : 0;
  const auto outside = static_cast<double>(std::max<Index>(varying - basis_.cols(), 0));
  const double total = std::accumulate(explained_.begin(), explained_.end(), outside * noise_);
  return scaled(explained_, total > 0 ? 1 / total : 0);
}

std::vector<double> Estimate::singular_values() const {
  std::vector<double> values = explained_;
  for (double& value : values) value = std::sqrt(value * static_cast<double>(samples_)) * unit_;
  return values;
}

}  // namespace snipe
