// Whole updates and sweeps of the paper's case on every back end. Items are samples of one tracker.

#include <benchmark/benchmark.h>

#include "core/settings.hpp"
#include "snipe/snipe.hpp"

namespace snipe {

namespace {

const Experiment paper{
    .options = {.features = 100, .rank = 5}, .data = {.observed = 0.15}, .samples = 500};

template <class T>
void update(benchmark::State& state, Backend backend) {
  const Matrix samples = generate(paper).samples;
  constexpr Index length = 100;
  std::vector<T> values;  // each tracker has its own, as a GPU must be sent
  for (Index t = 0; t < state.range(0); ++t)
    values.insert(values.end(), samples.data(), samples.data() + length * samples.cols());
  Batch<T> batch(paper.options, state.range(0), {.backend = backend});
  for ([[maybe_unused]] auto iteration : state) {
    batch.update(BatchView<T>{values.data(), batch.trackers(), length, samples.cols()});
    benchmark::DoNotOptimize(batch.status(0));  // waits for a GPU
  }
  state.SetItemsProcessed(state.iterations() * batch.trackers() * length);
}

void sweep_trials(benchmark::State& state, Backend backend, Precision precision) {
  Experiment experiment = paper;
  experiment.trials = state.range(0);
  experiment.precision = precision;
  for ([[maybe_unused]] auto iteration : state) sweep({experiment}, {{.backend = backend}});
  state.SetItemsProcessed(state.iterations() * experiment.trials * paper.samples);
}

[[maybe_unused]] const bool registered = [] {
  for (const BackendInfo& info : backends()) {
    if (!info.usable) continue;
    const auto add = [&](const std::string& name, auto function, auto... more) {
      auto* const added = benchmark::RegisterBenchmark((name + "/" + name_of(info.backend)).c_str(),
                                                       function, info.backend, more...);
      added->ArgName("trackers")
          ->RangeMultiplier(4)
          ->Range(1, info.backend == Backend::eigen ? 256 : 16'384)
          ->UseRealTime()
          ->Unit(benchmark::kMillisecond);
    };
    add("update/double", update<double>);
    add("update/float", update<float>);
    add("sweep/double", sweep_trials, Precision::float64);
    add("sweep/float", sweep_trials, Precision::float32);
  }
  return true;
}();

}  // namespace

}  // namespace snipe
