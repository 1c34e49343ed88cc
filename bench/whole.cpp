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
  const std::vector<T> values(samples.data(), samples.data() + samples.rows() * samples.cols());
  Batch<T> batch(paper.options, state.range(0), {.backend = backend});
  for ([[maybe_unused]] auto iteration : state) {
    batch.update(BatchView<T>{values.data(), batch.trackers(), samples.rows(), samples.cols(), 0});
    benchmark::DoNotOptimize(batch.status(0));  // waits for a GPU
  }
  state.SetItemsProcessed(state.iterations() * batch.trackers() * paper.samples);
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
    const bool is_gpu = info.backend == Backend::cuda || info.backend == Backend::cuda_fused;
    const auto add = [&](const std::string& name, auto function, auto... more) {
      auto* const added = benchmark::RegisterBenchmark((name + "/" + name_of(info.backend)).c_str(),
                                                       function, info.backend, more...);
      added->ArgName("trackers")
          ->RangeMultiplier(16)
          ->Range(1, is_gpu ? 65'536 : 256)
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
