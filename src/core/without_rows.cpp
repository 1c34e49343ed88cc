// A tracker that can be passed on: it has what it learnt, and no sample.

#include "core/ensemble.hpp"
#include "methods/normal_equations.hpp"

namespace snipe {

namespace {

using portable::Arena;
using portable::NormalEquations;
using portable::State;

/// The samples that `refit` still holds join its past as what the model expects of them.
void retire(const Options& options, const State<double>& state, Arena<double> rest,
            std::vector<double> counts) {
  const NormalEquations<double> past(options, rest);
  double& past_entries = *rest.take(1);
  double& past_noise = *rest.take(1);
  std::vector<double> memory(options.features * (past.grams.cols + past.rhs.cols));
  Arena<double> arena{memory.data()};
  const NormalEquations<double> expected(options, arena);
  expected.add_model(state, 1);
  expected.fade({counts.data(), options.features, 1});
  add_multiple(past.grams, 1, expected.grams);
  add_multiple(past.rhs, 1, expected.rhs);
  for (const double count : counts) past_entries += count;
  past_noise = *state.noise;
}

/// The origin is each feature's first value, and so moves to its mean.
void move_origin(const Task& task, const State<double>& state, Arena<double> rest) {
  const Options& options = task.options;
  if (*state.unit == 0) return;
  for (Index i = 0; i < state.origin.size; ++i) {
    double origin = state.origin[i] + *state.unit * state.mean[i];
    if (task.precision == Precision::float32) origin = static_cast<float>(origin);
    const double shift = (origin - std::exchange(state.origin[i], origin)) / *state.unit;
    state.mean[i] -= shift;
    state.average[i] -= shift;
    if (options.method != Method::refit) continue;
    Arena<double> arena = rest;
    const NormalEquations<double> past(options, arena);
    for (Index a = 0; a <= options.rank; ++a)  // Σ y z loses shift · Σ z.
      past.rhs(i, a) -= shift * past.grams(i, portable::packed_size(options.rank) + a);
  }
}

}  // namespace

Ensemble Ensemble::without_rows() const {
  Ensemble bare = flushed();
  const WithinSlice within({options().features});
  Clock& clock = bare.clocks_[0];
  std::vector<double> values = bare.engine_->state(0);
  Arena<double> arena{values.data()};
  const State<double> state(options(), arena);
  SparseRows rows = bare.window(0);
  if (options().method == Method::refit) {
    std::vector<double> counts(options().features);
    for (; clock.retired < clock.samples; ++clock.retired) {
      const Index j = clock.retired % options().window;
      for (Index k = rows.offsets[j]; k < rows.offsets[j + 1]; ++k) ++counts[rows.features[k]];
    }
    retire(options(), state, arena, std::move(counts));
  }
  move_origin(task_, state, arena);
  rows = {std::vector<Index>(rows.offsets.size()), {}, {}};
  bare.engine_->restore(0, bare.engine_->tally(0), values, rows);
  return bare;
}

}  // namespace snipe
