// The host's share of an update of dense samples, beside a memcpy of them. The emulated GPU drops
// all that is enqueued. Prints the ratio of the medians of runs in turn.

#include <algorithm>
#include <cstdio>
#include <cstring>

#include "cuda/emulator.hpp"
#include "seconds.hpp"
#include "snipe/tracker.hpp"

namespace snipe {

namespace {

template <class T>
void compare(const char* precision, Backend backend, Index trackers, Index samples) {
  constexpr Index features = 100;
  constexpr int runs = 15;
  emulator::machine = {.multiprocessors = 80, .memory = std::size_t{16} << 30U};
  Batch<T> batch({.features = features, .rank = 5}, trackers, {.backend = backend});
  emulator::machine.runs_work = false;  // now that the known-answer check has run
  const std::vector<T> values(trackers * samples * features, 1);
  std::vector<T> copy(values.size());
  std::vector<double> updates;
  std::vector<double> copies;
  for (int run = 0; run < runs; ++run) {
    updates.push_back(seconds_of([&] {
      batch.update(BatchView<T>{values.data(), trackers, samples, features});
    }));
    copies.push_back(
        seconds_of([&] { std::memcpy(copy.data(), values.data(), values.size() * sizeof(T)); }));
  }
  for (auto* times : {&updates, &copies}) std::sort(times->begin(), times->end());
  if (copy != values) std::abort();
  std::printf("| %s | %ld | %ld | %s | %.2f |\n", backend == Backend::cuda ? "cuda" : "cuda-fused",
              trackers, samples, precision, updates[runs / 2] / copies[runs / 2]);
}

}  // namespace

}  // namespace snipe

int main() try {
  for (const snipe::Backend backend : {snipe::Backend::cuda, snipe::Backend::cuda_fused}) {
    for (const auto& [trackers, samples] : {std::pair{4096, 100}, {512, 1000}}) {
      snipe::compare<double>("double", backend, trackers, samples);
      snipe::compare<float>("float", backend, trackers, samples);
    }
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
