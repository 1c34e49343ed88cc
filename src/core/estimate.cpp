// Reads a tracker's state as a model of the data.

#include "snipe/estimate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "backends/arithmetic.hpp"
#include "backends/host_memory.hpp"
#include "backends/simd/exchange.hpp"
#include "backends/state_layout.hpp"
#include "core/ensemble.hpp"
#include "methods/methods.hpp"

namespace snipe {

namespace {

/// Runs the kernels' read-out, in which each process is one slice. Returns the variances along the
/// basis, and then any total.
std::vector<double> read_axes(const Task& task, const Clock& clock, std::vector<double> state,
                              Matrix& basis) {
  const Options options = task.whole_options();
  const FeatureRange own = task.own_features();
  const Index reading = portable::Methods::needs(options, std::max<Index>(own.count, 1)).reading;
  const Index size = portable::axes_scratch(options.rank) + reading;
  const HostMemory scratch(size * Index{sizeof(double)});
  Group group{.state = state.data(), .scratch = scratch.data(), .scratch_size = size};
  std::vector<double> variances(options.rank + 1);
  basis = Matrix(own.count, options.rank);
  if (!task.split) {
    best_dense_algebra().read_out(options, clock, group, basis, variances.data());
    return variances;
  }
  Exchange exchange(own.count > 0 ? 1 : 0, 1, portable::largest_join(options), task.processes());
  Exchange::Seat seat(exchange, 0, 0);
  const Slice slice{.features = own.count, .first = own.first, .sums = &seat};
  Matrix stand_in(1, options.rank);
  if (own.count == 0) state = StateLayout(options).cut(state, {0, 0}, {0, 1});
  group.state = state.data();
  group.slice = &slice;
  best_dense_algebra().read_out(options, clock, group, own.count > 0 ? basis : stand_in,
                                variances.data());
  return variances;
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
  const portable::State<double> kept = common_fields(task.whole_options(), options.features, state);
  const Facts facts = kept.facts;
  const bool started = *kept.started > 0;
  const double passes = static_cast<double>(counts.samples) / std::max(freedom_, 1.0);
  for (Index i = 0; i < options.features; ++i) {
    observed_.push_back(kept.known[i] > 0 || counts.samples == 0);
    constant_.push_back(options.center && kept.is_constant(i));
    seen_once_.push_back(constant_.back() && kept.count[i] <= passes);
    varying_ += observed_.back() && !constant_.back() ? 1 : 0;
    if (options.center) mean_.push_back(kept.data_mean(i));
    if (options.scale) scale_.push_back(kept.deviation[i] > 0 ? *kept.unit * kept.deviation[i] : 1);
  }
  varying_ = task.processes().sum(varying_);
  if (!options.scale && *kept.unit > 0) unit_ = *kept.unit;
  noise_ = started ? *kept.noise : 0;
  shrinks_ = started && facts.has_loadings;

  const double rows = *kept.age / passes;
  explained_ = read_axes(task, batch.clock(tracker), std::move(state), basis_);
  const double total = explained_.back();
  explained_.pop_back();
  projects_ = facts.is_whole_stream && rows > 0;
  if (projects_) {
    // Empty rows say nothing, and the mean takes one degree of freedom. The noise is the mean
    // variance outside the basis.
    freedom_ = options.center ? std::max(rows - 1, 1.0) : rows;
    const double rest = total - std::accumulate(explained_.begin(), explained_.end(), 0.0);
    noise_ = outside() > 0 ? std::max(rest, 0.0) / outside() * (rows / freedom_) : 0;
    explained_ = scaled(std::move(explained_), rows / freedom_);
    for (const double variance : explained_) signal_.push_back(std::max(variance - noise_, 0.0));
  } else {
    signal_ = explained_ = scaled(std::move(explained_), started ? 1 : 0);
    for (double& variance : explained_) variance += facts.variances_lack_noise ? noise_ : 0;
  }
  const double rounding = task.precision == Precision::float32 ? 1e-13 : 1e-30;
  const double* const entries = basis_.data();
  if (!std::isfinite(task.processes().sum(std::accumulate(
          entries, entries + basis_.rows() * basis_.cols(), signal_[0] + noise_)))) {
    throw std::runtime_error("there is no estimate: the tracker's numbers have overflowed");
  }
  noise_floor_ = std::max(rounding * signal_[0] / static_cast<double>(all_features), 1e-200);
  // One block from a random start tells the variances only if it is complete and clean.
  if (facts.keeps_sums && counts.updated == 1) {
    const bool complete = counts.observed == counts.samples * all_features;
    const bool exact = complete && outside() * noise_ < 0.01 * explained_.back();
    if (!exact) explained_.assign(explained_.size(), std::nan(""));
  }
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
