/* Learns the two patterns in a stream of twelve sensors with dropouts, and prints the basis. */

#include <math.h>
#include <snipe/snipe.h>
#include <stdio.h>
#include <stdlib.h>

static double reading(int time, int sensor) {
  if ((time * time + 7 * time * sensor + sensor) % 11 < 3) return NAN;
  return 2 * sin(sensor) * cos(time) + cos(2 * sensor) * sin(0.7 * time) +
         0.01 * sin(time * sensor);
}

static void check(snipe_status status) {
  if (status == SNIPE_OK) return;
  fprintf(stderr, "%s\n", snipe_last_error());
  exit(1);
}

int main(void) {
  snipe_options* options = NULL;
  snipe_batch* batch = NULL;
  snipe_estimate* estimate = NULL;
  double sample[12];
  double components[2][12];

  check(snipe_options_create(&options));
  check(snipe_options_set_number(options, "features", 12));
  check(snipe_options_set_number(options, "rank", 2));
  check(snipe_batch_create(options, 1, &batch));
  for (int time = 1; time <= 202; ++time) {
    for (int sensor = 1; sensor <= 12; ++sensor) sample[sensor - 1] = reading(time, sensor);
    check(snipe_batch_update(batch, sample, 1, 12, 0));
  }
  check(snipe_batch_flush(batch));

  check(snipe_batch_estimate(batch, 0, &estimate));
  check(snipe_estimate_basis(estimate, &components[0][0], 12));
  for (int i = 0; i < 12; ++i) printf("%16.12f%16.12f\n", components[0][i], components[1][i]);

  snipe_estimate_destroy(estimate);
  snipe_batch_destroy(batch);
  snipe_options_destroy(options);
  return 0;
}
