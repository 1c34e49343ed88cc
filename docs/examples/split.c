/* track.c's twelve sensors, spread over MPI ranks. The ranks save one model, split.snipe. */

#include <math.h>
#include <snipe/snipe.h>
#include <snipe/snipe_mpi.h>
#include <stdio.h>

enum { sensors = 12, times = 202 };

static void check(snipe_status status) {
  if (status == SNIPE_OK) return;
  fprintf(stderr, "%s\n", snipe_last_error());
  MPI_Abort(MPI_COMM_WORLD, 1);
}

static double reading(int t, int s) {
  if ((t * t + 7 * t * s + s) % 11 < 3) return NAN;
  return 2 * sin(s) * cos(t) + cos(2 * s) * sin(0.7 * t) + 0.01 * sin(t * s);
}

int main(int count, char** arguments) {
  int provided = 0;
  MPI_Init_thread(&count, &arguments, MPI_THREAD_FUNNELED, &provided);
  const snipe_team team = snipe_mpi_team(MPI_COMM_WORLD);
  const int first = sensors * team.rank / team.size;
  const int own = sensors * (team.rank + 1) / team.size - first;

  snipe_options* options = NULL;
  snipe_batch* tracker = NULL;
  check(snipe_options_create(&options));
  check(snipe_options_set_number(options, "features", own));
  check(snipe_options_set_number(options, "rank", 2));
  check(snipe_batch_create_split(options, &team, &tracker));
  for (int t = 1; t <= times; ++t) {
    double sample[sensors];
    for (int s = 0; s < own; ++s) sample[s] = reading(t, first + s + 1);
    check(snipe_batch_update(tracker, sample, 1, own, 0));
  }
  check(snipe_batch_flush(tracker));
  check(snipe_batch_save(tracker, "split.snipe"));

  snipe_batch_destroy(tracker);
  snipe_options_destroy(options);
  MPI_Finalize();
  return 0;
}
