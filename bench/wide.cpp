// One wide tracker on two threads and on two ranks, beside two separate trackers of half its size;
// and what its blocks send. Run it on two ranks that are not bound to cores. Prints rows of tables.

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <optional>

#include "core/settings.hpp"
#include "snipe/mpi.hpp"
#include "snipe/snipe.hpp"

namespace snipe {

namespace {

constexpr Index all = 200'000;
constexpr Index rank = 10;
constexpr Index samples = 160;  // in a round
constexpr int rounds = 9;

/// The slower rank's. One that has finished sleeps, and leaves its core to the other's threads.
template <class Work>
double seconds_of(Work work) {
  MPI_Barrier(MPI_COMM_WORLD);
  const double start = MPI_Wtime();
  work();
  double seconds = MPI_Wtime() - start;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Iallreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD, &request);
  for (int done = 0; done == 0; usleep(20'000)) MPI_Test(&request, &done, MPI_STATUS_IGNORE);
  return seconds;
}

double quantile(std::vector<double> values, double share) {
  std::sort(values.begin(), values.end());
  return values[static_cast<std::size_t>(share * static_cast<double>(values.size() - 1))];
}

/// The default window of `refit` would take 2.5 GB.
Options options_of(Method method, Index features) {
  return {.features = features,
          .rank = rank,
          .method = method,
          .block = method == Method::sketch ? 8 * rank : 2 * rank,
          .window = 4 * rank};
}

/// The noise is a tenth of the signal.
Matrix stream_of(Index features, Index count, double observed = 0.5) {
  const double noise = 0.1 * std::sqrt(rank / static_cast<double>(features));
  return generate({{.features = features, .rank = rank}, {observed, noise}, count}).samples;
}

MatrixView<const double> half_of(const Matrix& rows, const Team& team) {
  return rows.view().transposed().slice(team.rank * rows.cols() / 2, rows.cols() / 2).transposed();
}

/// The trackers start on complete samples, since a sketch's first incomplete blocks are slow.
void compare(Method method, const Matrix& start, const Matrix& rows, const Team& team) {
  Tracker<double> separate(options_of(method, all / 2), {.threads = 1});
  auto split = Tracker<double>::split(options_of(method, all / 2), team, {.threads = 1});
  std::optional<Tracker<double>> threaded;
  if (team.rank == 0) threaded.emplace(options_of(method, all), Execution{.threads = 2});
  separate.update(half_of(start, team));
  split.update(half_of(start, team));
  if (threaded) threaded->update(start);
  std::vector<double> times;
  std::vector<double> shares[2];
  for (int round = -1; round < rounds; ++round) {
    const double on_threads = seconds_of([&] {
      if (threaded) threaded->update(rows);
    });
    const double apart = seconds_of([&] { separate.update(half_of(rows, team)); });
    const double on_ranks = seconds_of([&] { split.update(half_of(rows, team)); });
    if (round < 0) continue;
    times.push_back(apart / samples * static_cast<double>(separate.options().block));
    shares[0].push_back(100 * apart / on_threads);
    shares[1].push_back(100 * apart / on_ranks);
  }
  if (team.rank > 0) return;
  std::printf("| `%s` | %.1f |", name_of(method).c_str(), 1e3 * quantile(times, 0.5));
  for (const std::vector<double>& share : shares)
    std::printf(" %.0f%% (%.0f to %.0f) |", quantile(share, 0.5), quantile(share, 0.25),
                quantile(share, 0.75));
  std::printf("\n");
  std::fflush(stdout);
}

/// Of each block of a settled stream, given in one call.
void count_messages(Method method, Team team) {
  std::size_t messages = 0;
  std::size_t bytes = 0;
  team.all_reduce = [&, reduce = team.all_reduce](double* values, std::size_t count, bool largest) {
    ++messages;
    bytes += count * sizeof(double);
    reduce(values, count, largest);
  };
  if (team.rank == 0) std::printf("| `%s` |", name_of(method).c_str());
  for (const Index features : {2'000, 20'000}) {
    const Matrix rows = stream_of(features, 1680);
    auto tracker = Tracker<double>::split(options_of(method, features / 2), team, {.threads = 1});
    tracker.update(half_of(rows, team).slice(0, 1600));
    const Index before = tracker.counts().updated;
    messages = bytes = 0;
    tracker.update(
        half_of(rows, team).slice(1600, method == Method::refit ? 40 : tracker.options().block));
    const auto blocks = static_cast<std::size_t>(tracker.counts().updated - before);
    if (team.rank == 0) std::printf(" %zu | %zu |", messages / blocks, bytes / blocks);
  }
  if (team.rank == 0) std::printf("\n");
}

void run(const Team& team) {
  if (team.size != 2) throw std::invalid_argument("run this on two ranks");
  const Method methods[] = {Method::snipe, Method::snipe_memory, Method::refit, Method::sketch};
  if (team.rank == 0)
    std::puts("| method | ms a block, separate | two threads | two ranks |\n|---|---|---|---|");
  const Matrix start = stream_of(all, samples, 1);
  const Matrix rows = stream_of(all, samples);
  for (const Method method : methods) compare(method, start, rows, team);
  if (team.rank == 0)
    std::puts(
        "\n| method | messages, 2000 features | bytes | messages, 20,000 | bytes "
        "|\n|---|---|---|---|---|");
  for (const Method method : methods) count_messages(method, team);
}

}  // namespace

}  // namespace snipe

int main(int count, char** arguments) {
  int provided = 0;
  MPI_Init_thread(&count, &arguments, MPI_THREAD_FUNNELED, &provided);
  try {
    snipe::run(snipe::mpi_team(MPI_COMM_WORLD));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
  MPI_Finalize();
}
