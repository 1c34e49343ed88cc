// A tracker that can be passed on: it has what it learnt, and no sample.

#include "core/ensemble.hpp"
#include "core/host_tracker.hpp"

namespace snipe {

namespace {

/// The origin is each feature's first value, and so moves to its mean. Returns each move, in units.
std::vector<double> move_origin(const portable::State<double>& state, Precision precision) {
  std::vector<double> shifts(state.known.size);
  if (*state.unit == 0) return shifts;
  for (Index i = 0; i < state.origin.size; ++i) {
    double origin = state.origin[i] + *state.unit * state.mean[i];
    if (precision == Precision::float32) origin = static_cast<float>(origin);
    shifts[i] = (origin - std::exchange(state.origin[i], origin)) / *state.unit;
    state.mean[i] -= shifts[i];
    state.average[i] -= shifts[i];
  }
  return shifts;
}

}  // namespace

Ensemble Ensemble::without_rows() const {
  const Index n = options().features;
  Ensemble bare = flushed();
  Clock& clock = bare.clocks_[0];
  const HostTracker tracker(options(), bare.engine_->state(0));
  std::vector<double> shifts =
      move_origin(common_fields(options(), n, tracker.state()), task_.precision);
  const SparseRows rows = bare.window(0);
  std::vector<double> counts(n);
  for (Index number = clock.retired; number < clock.samples; ++number) {
    const Index j = number % options().window;
    for (Index k = rows.offsets[j]; k < rows.offsets[j + 1]; ++k) ++counts[rows.features[k]];
  }
  best_dense_algebra().drop_window(options(), clock, tracker.group(), counts.data(), shifts.data());
  portable::with_step_on(options(), clock, tracker.group(), [&]<class Step>(const Step& /*step*/) {
    if constexpr (requires { &Step::drop_window; }) clock.retired = clock.samples;
  });
  if (options().history) bare.histories_[0].compress([&] { return bare.estimate_if_any(0); });
  // A new engine, since the state may now end sooner.
  Ensemble out(bare.task_);
  out.engine_->restore(0, bare.engine_->tally(0), tracker.state_in_use(),
                       {std::vector<Index>(rows.offsets.size()), {}, {}});
  bare.engine_ = std::move(out.engine_);
  return bare;
}

}  // namespace snipe
