// Times Algorithm 1 on both GPU back ends and on all CPU cores, and prints each speed as a line of
// JSON. Arguments: precision, features, rank, observed, samples of an update, and batch sizes.

#include <cstdio>
#include <map>

#include "backends/gpu.hpp"
#include "core/settings.hpp"
#include "seconds.hpp"
#include "snipe/snipe.hpp"

namespace snipe {

namespace {

class Timer {
 public:
  /// Prints the median speed of up to five runs, after one that warms up. A call that has become
  /// slow is not timed on larger batches.
  void measure(const std::string& call, Backend backend, Index trackers, Index samples,
               FunctionRef<> run) {
    constexpr double enough_seconds = 0.25;
    run();
    std::vector<double> times;
    for (double spent = 0; times.size() < 5 && spent < enough_seconds; spent += times.back())
      times.push_back(seconds_of(run));
    std::ranges::sort(times);
    const double median = times[times.size() / 2];
    is_slow_[{call, backend}] = median > enough_seconds;
    std::printf(R"({"call": "%s", "backend": "%s", "trackers": %ld, "speed": %g})"
                "\n",
                call.c_str(), name_of(backend).c_str(), trackers,
                static_cast<double>(trackers * samples) / median);
    std::fflush(stdout);
  }

  bool wants(const std::string& call, Backend backend) { return !is_slow_[{call, backend}]; }

 private:
  std::map<std::pair<std::string, Backend>, bool> is_slow_;
};

/// Each tracker has its own copy of one of 64 streams.
template <class T>
std::vector<T> streams_of(const Experiment& experiment, Index trackers) {
  constexpr Index distinct = 64;
  const Index size = experiment.samples * experiment.options.features;
  std::vector<T> values(trackers * size);
  for (Index t = 0; t < std::min(trackers, distinct); ++t)
    std::copy_n(generate(experiment, t).samples.data(), size, &values[t * size]);
  for (Index t = distinct; t < trackers; ++t)
    std::copy_n(&values[t % distinct * size], size, &values[t * size]);
  return values;
}

template <class T>
void time_all(Timer& timer, const Experiment& experiment, Index trackers) {
  std::vector<T> values = streams_of<T>(experiment, trackers);
  const auto time_update = [&](const char* call, Backend backend, const void* data,
                               bool on_device) {
    if (!timer.wants(call, backend)) return;
    Batch<T> batch(experiment.options, trackers, {.backend = backend, .device = 0});
    BatchView<T> view{static_cast<const T*>(data), trackers, experiment.samples,
                      experiment.options.features};
    view.on_device = on_device;
    timer.measure(call, backend, trackers, experiment.samples, [&] {
      batch.update(view);
      (void)batch.status(0);  // waits for a GPU
    });
  };
  Experiment trials = experiment;
  trials.samples *= 10;
  trials.trials = trackers;
  trials.precision = std::is_same_v<T, float> ? Precision::float32 : Precision::float64;
  for (const Backend backend : {Backend::simd, Backend::cuda, Backend::cuda_fused}) {
    time_update("host", backend, values.data(), false);
    if (!timer.wants("sweep", backend)) continue;
    timer.measure("sweep", backend, trackers, trials.samples,
                  [&] { sweep({trials}, {{.backend = backend, .device = 0}}); });
  }
  cuda_provider().on_device({.device = 0}, std::as_writable_bytes(std::span(values)),
                            [&](void* copy) {
                              for (const Backend backend : {Backend::cuda, Backend::cuda_fused})
                                time_update("device", backend, copy, true);
                            });
}

void time_all(const std::vector<std::string>& words) {
  const Experiment experiment{
      .options = {.features = std::stol(words.at(1)), .rank = std::stol(words.at(2))},
      .data = {.observed = std::stod(words.at(3)), .noise = 1e-3},
      .samples = std::stol(words.at(4))};
  Timer timer;
  for (std::size_t k = 5; k < words.size(); ++k) {
    words[0] == "float" ? time_all<float>(timer, experiment, std::stol(words[k]))
                        : time_all<double>(timer, experiment, std::stol(words[k]));
  }
}

}  // namespace

}  // namespace snipe

int main(int count, char** words) try {
  snipe::time_all({words + 1, words + count});
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
