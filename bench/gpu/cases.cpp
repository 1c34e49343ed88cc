// Runs sweeps on an emulated GPU of 80 multiprocessors, and prints their counts as a line
// of JSON. Arguments: back end, method, precision, features, rank, observed, samples, trials.

#include <cstdio>
#include <string>

#include "core/settings.hpp"
#include "cuda/emulator.hpp"
#include "gpu/counter.hpp"
#include "snipe/sweep.hpp"

namespace snipe {

namespace {

template <class Choice>
Choice named(const std::string& name, int choices) {
  for (int k = 0; k < choices; ++k) {
    if (name_of(static_cast<Choice>(k)) == name) return static_cast<Choice>(k);
  }
  throw std::invalid_argument("unknown: " + name);
}

void count(const std::vector<std::string>& words) {
  const Experiment experiment{.options = {.features = std::stol(words.at(3)),
                                          .rank = std::stol(words.at(4)),
                                          .method = named<Method>(words[1], 8)},
                              .data = {.observed = std::stod(words.at(5))},
                              .samples = std::stol(words.at(6)),
                              .trials = std::stol(words.at(7)),
                              .precision = named<Precision>(words[2], 2)};
  emulator::Counter counter;
  emulator::machine = {.multiprocessors = 80, .memory = std::size_t{16} << 30U};
  const SweepControl control{{.backend = named<Backend>(words[0], 5)}};
  Experiment first = experiment;  // takes the known-answer check out of the counts
  first.samples = 1;
  sweep({first}, control);
  emulator::observer = &counter;
  sweep({experiment}, control);
  const emulator::Counts& c = counter.counts;
  std::printf(R"({"blocks": %u, "threads": %u, "shared": %zu, )"
              R"("path": %.0f, "sectors": %.0f})"
              "\n",
              c.grid.blocks.y, c.grid.threads, c.grid.shared_bytes, c.path, c.sectors);
}

}  // namespace

}  // namespace snipe

int main(int count, char** words) try {
  snipe::count({words + 1, words + count});
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
