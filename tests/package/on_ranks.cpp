// Over real MPI, with messages cut into tiny pieces: prints how far each method's split basis is
// from one process's, and then the same for merged shards.

#define SNIPE_MPI_PIECE 1000

#include <cmath>
#include <cstdio>
#include <snipe/mpi.hpp>
#include <snipe/snipe.hpp>

namespace {

using snipe::Index;
using Tracker = snipe::Tracker<double>;

void print_difference(const snipe::Matrix& own, snipe::MatrixView<const double> whole) {
  double sum = 0;
  for (Index i = 0; i < own.rows(); ++i) {
    for (Index k = 0; k < own.cols(); ++k) sum += std::pow(own(i, k) - whole(i, k), 2);
  }
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (rank == 0) std::printf("%.1e\n", std::sqrt(sum));
}

void compare(const snipe::Team& team) {
  constexpr Index features = 2500;
  // Of three or more ranks, the second has no feature.
  const auto edge = [&](Index k) {
    return features * (k == 2 && team.size > 2 ? 1 : k * k) / (team.size * team.size);
  };
  const Index first = edge(team.rank);
  const Index own = edge(team.rank + 1) - first;
  snipe::Options options{.features = features, .rank = 4, .center = true};
  const snipe::Matrix samples = snipe::generate({options, {0.5, 0.003, {}, {}, 0.7}, 100}).samples;
  for (const snipe::Method method : {snipe::Method::snipe, snipe::Method::snipe_memory,
                                     snipe::Method::refit, snipe::Method::sketch}) {
    options.method = method;
    Tracker whole(options, {.threads = 1});
    whole.update(samples);
    snipe::Options mine = options;
    mine.features = own;
    Tracker tracker = Tracker::split(mine, team);
    tracker.update(samples.view().transposed().slice(first, own).transposed());
    print_difference(tracker.basis(), whole.basis().view().slice(first, own));
  }

  options.features = 30;
  const snipe::Matrix rows = snipe::generate({options, {1, 0.1}, 60}).samples;
  Tracker whole(options);
  Tracker shard(options);
  whole.update(rows);
  shard.update(rows.view().slice(60 / team.size * team.rank, 60 / team.size));
  shard.merge(team);
  print_difference(shard.basis(), whole.basis());
}

}  // namespace

int main(int count, char** arguments) {
  MPI_Init(&count, &arguments);
  compare(snipe::mpi_team(MPI_COMM_WORLD));
  MPI_Finalize();
}
