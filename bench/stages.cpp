// Each stage of a block of Algorithm 1, in a pack of this machine's widest registers and alone.
// Items are blocks of one tracker.

#include <benchmark/benchmark.h>

#include <chrono>
#include <cstring>

#include "backends/host_memory.hpp"
#include "core/options.hpp"
#include "cpu/small.hpp"
#include "cpu/sparse_sampler.hpp"
#include "cpu/sparse_solve.hpp"
#include "methods/methods.hpp"
#include "trials/trial.hpp"

namespace snipe::SNIPE_TARGET {

namespace {

/// The stages depend on each other, so they run in order and each is clocked.
template <class Block>
void stages(benchmark::State& state) {
  using Value = typename Block::Value;
  const Options options = resolve({.features = state.range(0), .rank = state.range(1)});
  Trials trials{};
  trials.data.observed = static_cast<double>(state.range(2)) / 100;
  const Index samples = state.range(3);
  const Footprint sizes = footprint<Block>(options);
  const auto memory = [](Index values) { return HostMemory(values * Index{sizeof(Value)}); };
  const Index scratch_size = sizes.scratch +
                             source_scratch(options, trials.data, options.features, 0) +
                             drawing_scratch(options, trials.data, options.features);
  const HostMemory kept = memory(sizes.state);
  const HostMemory window = memory(sizes.window);
  const HostMemory scratch = memory(scratch_size);
  std::vector<std::int32_t> features(sizes.window + options.window);
  Tally tallies[lanes<Value>] = {};
  const Group group{kept.data(), window.data(), features.data(), scratch.data(), tallies,
                    0,           lanes<Value>,  scratch_size};
  Clock clock{};
  Views<Block> views(options, clock, Snipe::facts, group);
  const Trial<Methods, Block> trial(views.context, trials, group, views.context.scratch, nullptr);

  std::map<std::string, double> seconds;
  const auto clocked = [&](const char* stage, auto work) {
    const auto start = std::chrono::steady_clock::now();
    work();
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    seconds[stage] += taken.count();
  };
  for ([[maybe_unused]] auto iteration : state) {
    if (clock.samples == samples) {
      clock = {};
      std::memset(kept.data(), 0, sizes.state * sizeof(Value));
    }
    clocked("0 draw", [&] {
      trial.perform({clock, samples, false, Operation::supply, options.block});
    });
    clock.samples += options.block;
    const Snipe::Step<Block> step(views.context);
    clocked("0 prepare", [&] { step.prepare(); });
    clocked("1 gram, 2 solve", [&] { run_stages<Stage::solve, Stage::solve>(step); });
    clocked("3 fill", [&] { step.fill(); });
    clocked("4 block SVD", [&] { step.decompose(); });
    clocked("5 accept", [&] { step.accept(); });
    clock = after_step<Snipe>(options, clock);
  }
  state.SetItemsProcessed(state.iterations() * lanes<Value>);
  for (const auto& [stage, total] : seconds)
    state.counters[stage] = total / static_cast<double>(state.items_processed());
}

/// Multiply-adds a second, of a loop that does nothing else.
double peak_rate() {
  constexpr int rounds = 2'000'000;
  Pack<double> small = 1e-9;
  benchmark::DoNotOptimize(small);
  auto sums = Tile<Pack<double>, 12>::zero();
  benchmark::DoNotOptimize(sums);
  const auto start = std::chrono::steady_clock::now();
  auto held = sums;
  for (int k = 0; k < rounds; ++k) held.add(small, held);
  sums = held;
  benchmark::DoNotOptimize(sums);
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
  return 12.0 * lanes<Pack<double>> * rounds / taken.count();
}

/// Gram alone, on samples that see a quarter of 1000 features. Only G's triangle and c count.
void gram(benchmark::State& state) {
  constexpr Index n = 1000;
  constexpr Index b = lanes<Pack<double>>;
  const Index r = state.range(0);
  const Index values = n * (r + 2 * b) + side_by_side_scratch(n, r);
  const HostMemory memory(8 * values);
  Arena<double> arena(reinterpret_cast<double*>(memory.data()), values);
  std::vector<std::int32_t> features(b * (n + 1));
  const Matrix<double> factor = arena.matrix(n, r);
  const auto block =
      Block<double>::over(arena.take(b * n), features.data(), b, Features(n), arena).samples(0, b);
  mark(block, Sampler<double>{{.features = n}, {.observed = 0.25}, 0, Features(n), {}}, 0);
  Arena<Pack<double>> wide = widened<Pack<double>>(arena);
  const Matrix<Pack<double>> sums = wide.matrix(r + 1, r);
  const auto start = std::chrono::steady_clock::now();
  for ([[maybe_unused]] auto iteration : state)
    grams_side_by_side(sums.top(r), sums.row(r).data, block, factor, 0, b, Mask<Pack<double>>(),
                       wide, nullptr);
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
  const double needed = energy_of(block).entries * static_cast<double>(packed_size(r) + r);
  state.counters["share of peak"] =
      needed * static_cast<double>(state.iterations()) / taken.count() / peak_rate();
}

void cases(benchmark::internal::Benchmark* benchmark) {
  benchmark->ArgNames({"features", "rank", "percent", "samples"});
  benchmark->Args({100, 5, 15, 2500})
      ->Args({100, 5, 60, 2500})
      ->Args({300, 10, 10, 5000})
      ->Args({10'000, 5, 2, 1000});
}

BENCHMARK(gram)->ArgName("rank")->Arg(5)->Arg(10)->Arg(20)->Arg(32);
BENCHMARK(stages<Block<Pack<double>>>)->Name("stages/packed")->Apply(cases);
BENCHMARK(stages<Block<double>>)->Name("stages/alone")->Apply(cases);

}  // namespace

}  // namespace snipe::SNIPE_TARGET
