/* The C interface. docs/api.md describes it, and the C++ headers say more of each call.
 *
 * Sample j of a tracker starts at samples[j * ld], and NaN marks a missing entry. Component k of a
 * basis starts at basis[k * ld]. In both, ld is at least the number of features. A call that fails
 * changes nothing. */
#ifndef SNIPE_SNIPE_H
#define SNIPE_SNIPE_H

#include <stdint.h>

#include "snipe/team.h"

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

typedef enum snipe_status {
  SNIPE_OK = 0,
  SNIPE_INVALID_ARGUMENT = 1,
  SNIPE_OUT_OF_MEMORY = 2,
  SNIPE_WRONG_STATE = 3, /* Such as asking for an estimate before the first block. */
  SNIPE_FAILURE = 4      /* Of a file or a GPU. */
} snipe_status;

typedef struct snipe_options snipe_options;
typedef struct snipe_batch snipe_batch;
typedef struct snipe_estimate snipe_estimate;
typedef struct snipe_sweep snipe_sweep;

const char* snipe_version(void);
/* The cause of this thread's latest failure. Valid until its next one. */
const char* snipe_last_error(void);

/* Options go by the names of the command line, with underscores: "rank", "sigma_min", "backend". */
snipe_status snipe_options_create(snipe_options** options);
void snipe_options_destroy(snipe_options* options);
snipe_status snipe_options_set(snipe_options* options, const char* name, const char* text);
snipe_status snipe_options_set_number(snipe_options* options, const char* name, double value);
snipe_status snipe_options_set_stream(snipe_options* options, void* cuda_stream);

snipe_status snipe_batch_create(const snipe_options* options, int64_t trackers,
                                snipe_batch** batch);
/* Takes only the back end, threads, device and stream from the options, which may be null. */
snipe_status snipe_batch_load(const char* path, const snipe_options* options, snipe_batch** batch);
/* One tracker whose features are spread over the team: see Tracker::split. "features" counts this
 * process's. Each call that takes it or its estimate is collective, except those that count, copy
 * out of an estimate, or destroy. */
snipe_status snipe_batch_create_split(const snipe_options* options, const snipe_team* team,
                                      snipe_batch** batch);
snipe_status snipe_batch_load_split(const char* path, int64_t features, const snipe_team* team,
                                    const snipe_options* options, snipe_batch** batch);
/* Takes the place of a call that this process cannot make, and fails with the cause. So do the
 * other processes of a split tracker, which would otherwise wait. The batch may be null. */
snipe_status snipe_batch_fail(const snipe_batch* batch, const char* cause);
snipe_status snipe_batch_save(const snipe_batch* batch, const char* path);
void snipe_batch_destroy(snipe_batch* batch);

/* `count` samples for each tracker; those of tracker t start at samples[t * tracker_step]. */
snipe_status snipe_batch_update(snipe_batch* batch, const double* samples, int64_t count,
                                int64_t ld, int64_t tracker_step);
snipe_status snipe_batch_update_float(snipe_batch* batch, const float* samples, int64_t count,
                                      int64_t ld, int64_t tracker_step);
/* The same from the memory of the batch's GPU, in the batch's precision. */
snipe_status snipe_batch_update_device(snipe_batch* batch, const void* samples, int64_t count,
                                       int64_t ld, int64_t tracker_step);
/* Compressed sparse rows, counted from 0: `count` rows for tracker 0, then for tracker 1, ... */
snipe_status snipe_batch_update_csr(snipe_batch* batch, const int64_t* offsets,
                                    const int64_t* indices, const double* values, int64_t count);
/* The same three, where tracker t takes counts[t] samples, which may be none. */
snipe_status snipe_batch_update_each(snipe_batch* batch, const double* samples,
                                     const int64_t* counts, int64_t ld, int64_t tracker_step);
snipe_status snipe_batch_update_each_float(snipe_batch* batch, const float* samples,
                                           const int64_t* counts, int64_t ld, int64_t tracker_step);
snipe_status snipe_batch_update_each_csr(snipe_batch* batch, const int64_t* offsets,
                                         const int64_t* indices, const double* values,
                                         const int64_t* counts);
snipe_status snipe_batch_flush(snipe_batch* batch);
snipe_status snipe_batch_warm_start(snipe_batch* batch, int64_t tracker, const double* basis,
                                    int64_t ld);
/* For sketches of different rows. The second is collective, and leaves the merge on all. */
snipe_status snipe_batch_merge(snipe_batch* batch, const snipe_batch* other);
snipe_status snipe_batch_merge_team(snipe_batch* batch, const snipe_team* team);

/* These three serve all trackers, and write one after another with no gaps. A tracker that has no
 * estimate yet gets NaN, and keeps its holes.
 *
 * Component k of tracker t starts at bases[(t * rank + k) * features]. Any output may be null. */
snipe_status snipe_batch_read(const snipe_batch* batch, double* bases, double* means,
                              int32_t* statuses);
snipe_status snipe_batch_transform(const snipe_batch* batch, const double* samples, int64_t count,
                                   int64_t ld, int64_t tracker_step, double* scores);
/* `filled` may be `samples`, if those have no gaps either. */
snipe_status snipe_batch_impute(const snipe_batch* batch, const double* samples, int64_t count,
                                int64_t ld, int64_t tracker_step, double* filled);

/* `name` is trackers, features, rank, samples, observed, updated, rejected, degenerate, or status:
 * 0 waiting, 1 updated, 2 rejected, 3 degenerate. */
snipe_status snipe_batch_count(const snipe_batch* batch, int64_t tracker, const char* name,
                               int64_t* value);
snipe_status snipe_batch_estimate(const snipe_batch* batch, int64_t tracker,
                                  snipe_estimate** estimate);
void snipe_estimate_destroy(snipe_estimate* estimate);

snipe_status snipe_estimate_basis(const snipe_estimate* estimate, double* basis, int64_t ld);
/* `name` is mean or scale (one value for each feature); explained_variance,
 * explained_variance_ratio or singular_values (one for each component); or noise_variance (one). */
snipe_status snipe_estimate_values(const snipe_estimate* estimate, const char* name, double* values,
                                   int64_t size);
/* Sample j's scores start at scores[j * scores_ld]. Any of the three outputs may be null. */
snipe_status snipe_estimate_transform(const snipe_estimate* estimate, const double* samples,
                                      int64_t count, int64_t ld, double* scores, int64_t scores_ld,
                                      double* residuals, double* anomalies);
/* Fills in place. `deviations` is laid out like the samples, or null. */
snipe_status snipe_estimate_impute(const snipe_estimate* estimate, double* samples, int64_t count,
                                   int64_t ld, double* deviations);

snipe_status snipe_grassmann_distance(int64_t features, int64_t rank, const double* a, int64_t a_ld,
                                      const double* b, int64_t b_ld, double* distance);

/* A sweep takes the options of `snipe sweep`, with underscores: any of a tracker or of the data, as
 * a list with commas; "trials", "reach", "curve_points", "each_trial" and "checkpoint". */
snipe_status snipe_sweep_create(snipe_sweep** sweep);
void snipe_sweep_destroy(snipe_sweep* sweep);
snipe_status snipe_sweep_set(snipe_sweep* sweep, const char* name, const char* text);
/* The team may be null. The grid has `points` points; the option that was set last varies fastest.
 */
snipe_status snipe_sweep_run(snipe_sweep* sweep, const snipe_team* team, int64_t* points);
/* `name` is a key of the sweep's JSON: "observed" or "error_mean" has one value, and "reach.mean",
 * "curve.median" or "each_trial.error" one for each item. Both results last until the next call. */
snipe_status snipe_sweep_values(snipe_sweep* sweep, int64_t point, const char* name,
                                const double** values, int64_t* size);
snipe_status snipe_sweep_text(snipe_sweep* sweep, int64_t point, const char* name,
                              const char** text);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
