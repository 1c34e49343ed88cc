// What a linked program pays, on the paper's case: `Batch::update` beside a sweep of the same
// trials, and calls of each length on two threads beside one. Prints rows of tables.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <functional>

#include "seconds.hpp"
#include "snipe/snipe.hpp"

namespace snipe {

namespace {

constexpr Index features = 100;
constexpr Index trackers = 32;
const Experiment paper{.options = {.features = features, .rank = 5},
                       .data = {.observed = 0.15},
                       .samples = 2500,
                       .trials = trackers};

using Work = std::function<void()>;

/// The median of runs in turn.
double time_ratio(const Work& work, const Work& against, int runs) {
  std::vector<double> ratios(runs);
  for (double& ratio : ratios) ratio = seconds_of(work) / seconds_of(against);
  std::sort(ratios.begin(), ratios.end());
  return ratios[runs / 2];
}

/// The samples of one call, in both forms.
struct Call {
  Call(const std::vector<Matrix>& streams, Index first, Index count) : samples(count) {
    for (const Matrix& stream : streams) {
      for (Index k = 0; k < count * features; ++k) {
        dense.push_back(stream(first + k / features, k % features));
        if (!std::isnan(dense.back())) {
          indices.push_back(k % features);
          values.push_back(dense.back());
        }
        if (k % features == features - 1) offsets.push_back(std::ssize(values));
      }
    }
  }

  void feed(Batch<double>& batch, bool sparse) const {
    sparse ? batch.update(CsrView<double>{offsets, indices, values})
           : batch.update(BatchView<double>{dense.data(), trackers, samples, features});
  }

  Index samples;
  std::vector<double> dense;
  std::vector<Index> offsets{0};
  std::vector<Index> indices;
  std::vector<double> values;
};

void compare_with_a_sweep(const std::vector<Matrix>& streams) {
  std::printf("\n| samples in a call | dense, over the sweep's time | CSR |\n|---|---|---|\n");
  for (const Index length : {10, 100, 2500}) {
    std::vector<Call> calls;
    for (Index first = 0; first < paper.samples; first += length)
      calls.emplace_back(streams, first, length);
    const auto ratio = [&](bool sparse) {
      const auto update = [&] {
        Batch<double> batch(paper.options, trackers, {.threads = 1});
        for (const Call& call : calls) call.feed(batch, sparse);
      };
      return time_ratio(
          update, [] { sweep({paper}, {{.threads = 1}}); }, 15);
    };
    std::printf("| %ld | %.2f | %.2f |\n", length, ratio(false), ratio(true));
  }
}

void compare_threads(const std::vector<Matrix>& streams) {
  std::printf(
      "\n| samples in a call | update: two threads' time over one's | sweep |\n|---|---|---|\n");
  for (const Index length : {1, 10, 20, 50, 100, 200, 500, 1000}) {
    const Call call(streams, 0, length);
    Batch<double> one(paper.options, trackers, {.threads = 1});
    Batch<double> two(paper.options, trackers, {.threads = 2});
    Experiment brief = paper;
    brief.samples = std::max<Index>(length, 10);
    const auto sweep_on = [&](int threads) {
      return [=] { sweep({brief}, {{.threads = threads}}); };
    };
    std::printf("| %ld | %.2f | %.2f |\n", length,
                time_ratio([&] { call.feed(two, false); }, [&] { call.feed(one, false); }, 51),
                time_ratio(sweep_on(2), sweep_on(1), 51));
  }
}

}  // namespace

}  // namespace snipe

int main() try {
  std::vector<snipe::Matrix> streams(snipe::trackers);
  for (snipe::Index t = 0; t < snipe::trackers; ++t) streams[t] = generate(snipe::paper, t).samples;
  snipe::compare_with_a_sweep(streams);
  snipe::compare_threads(streams);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
