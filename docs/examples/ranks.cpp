// Each MPI rank runs a batch of trackers on streams of its own. Then all share one sweep.

#include <algorithm>
#include <cstdio>
#include <snipe/mpi.hpp>
#include <snipe/snipe.hpp>

int main(int count, char** arguments) {
  MPI_Init(&count, &arguments);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);

  constexpr int trackers = 8;
  const snipe::Experiment experiment{.options = {.features = 50, .rank = 3},
                                     .data = {.observed = 0.5},
                                     .samples = 600,
                                     .trials = 100};
  std::vector<double> samples;
  std::vector<snipe::Matrix> truths;
  for (int t = 0; t < trackers; ++t) {
    const snipe::Generated stream = snipe::generate(experiment, rank * trackers + t);
    samples.insert(samples.end(), stream.samples.data(), stream.samples.data() + 600 * 50);
    truths.push_back(stream.truth);
  }
  snipe::Batch<double> batch(experiment.options, trackers, {.threads = 1});
  batch.update({.data = samples.data(), .trackers = trackers, .samples = 600, .features = 50});

  double worst = 0;
  for (int t = 0; t < trackers; ++t)
    worst = std::max(worst, snipe::grassmann_distance(truths[t], batch.estimate(t).basis()));
  MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);

  const snipe::Outcome outcome = snipe::sweep({experiment}, MPI_COMM_WORLD)[0];
  if (rank == 0)
    std::printf("worst tracker %.1e, mean of the sweep %.1e\n", worst, outcome.error.mean);
  MPI_Finalize();
}
