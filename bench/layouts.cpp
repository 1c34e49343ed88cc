// What the rule that chooses the layout loses: on sweeps of random shapes, its time over that of
// the faster layout. Prints a table for the instruction set in use. Its argument is the seed.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <random>

#include "backends/cpu_engine.hpp"
#include "backends/simd/instruction_sets.hpp"
#include "backends/simd/layout_choice.hpp"
#include "core/options.hpp"
#include "core/settings.hpp"
#include "seconds.hpp"

namespace snipe {

namespace {

constexpr int shapes = 40;

struct Shape {
  Task task;
  Trials trials;
};

/// Features, rank, observed share and trackers are log-uniform.
Shape random_shape(Method method, std::mt19937& random) {
  const auto between = [&](double low, double high) {
    return low * std::pow(high / low, std::generate_canonical<double, 32>(random));
  };
  const double n = std::round(between(12, 3000));
  const double r = std::round(between(1, std::min(n / 4, 16.0)));
  const Options options{.features = std::lround(n), .rank = std::lround(r), .method = method};
  const Precision precision = random() % 2 == 0 ? Precision::float64 : Precision::float32;
  Trials trials{};
  trials.data = {.observed = between(3 * r / n, 1), .noise = random() % 2 == 0 ? 0 : 0.01};
  trials.samples = std::lround(std::clamp(1e6 / (n * r * r), 10 * r, 200 * r));
  trials.record_size = record_reach;
  return {{resolve(options), precision, std::lround(between(2, 32)), {.threads = 1}}, trials};
}

double seconds_in(Layout layout, const Shape& shape) {
  const EntryPoints kernels = instruction_set().entry_points(shape.task.precision, layout);
  const std::unique_ptr<Runner> runner = make_cpu_runner(shape.task, shape.trials, kernels);
  std::vector<double> records(shape.task.count * shape.trials.record_size);
  const auto run = [&] { runner->run(0, shape.task.count, records.data()); };
  return std::min(seconds_of(run), seconds_of(run));
}

void print_losses(Method method, std::mt19937& random) {
  double total = 0;
  double worst = 0;
  for (int k = 0; k < shapes; ++k) {
    const Shape shape = random_shape(method, random);
    const double packed = seconds_in(Layout::packed, shape);
    const double alone = seconds_in(Layout::alone, shape);
    const DataModel& data = shape.trials.data;
    const double chosen = packs_pay(shape.task, data.observed, data.noise > 0) ? packed : alone;
    const double loss = chosen / std::min(packed, alone);
    total += loss;
    worst = std::max(worst, loss);
  }
  std::printf("| `%s` | %.2f | %.2f |\n", name_of(method).c_str(), total / shapes, worst);
}

}  // namespace

}  // namespace snipe

int main(int count, char** arguments) try {
  using snipe::Method;
  std::mt19937 random(count > 1 ? std::stoul(arguments[1]) : 0);
  std::printf("\n| %s: the chosen layout's time over the best | mean | worst |\n|---|---|---|\n",
              std::string(snipe::instruction_set().name).c_str());
  for (const Method method :
       {Method::snipe, Method::snipe_memory, Method::refit, Method::grouse, Method::petrels})
    snipe::print_losses(method, random);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
