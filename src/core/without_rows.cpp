// A tracker that can be passed on: it has what it learnt, and no sample.

#include "backends/state_layout.hpp"
#include "core/ensemble.hpp"
#include "methods/methods.hpp"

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
  std::vector<double> values = bare.engine_->state(0);
  std::vector<double> shifts = move_origin(common_fields(options(), n, values), task_.precision);
  const SparseRows rows = bare.window(0);
  portable::with_step_on(options(), clock, values.data(), nullptr,
                         [&]<class Step>(const Step& step) {
                           if constexpr (requires { &Step::drop_window; }) {
                             std::vector<double> counts(n);
                             for (; clock.retired < clock.samples; ++clock.retired) {
                               const Index j = clock.retired % options().window;
                               for (Index k = rows.offsets[j]; k < rows.offsets[j + 1]; ++k)
                                 ++counts[rows.features[k]];
                             }
                             step.drop_window({counts.data(), n, 1}, {shifts.data(), n, 1});
                           }
                         });
  bare.engine_->restore(0, bare.engine_->tally(0), values,
                        {std::vector<Index>(rows.offsets.size()), {}, {}});
  return bare;
}

}  // namespace snipe
