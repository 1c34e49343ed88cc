/* The C interface. docs/c.md is its reference.
 *
 * Sample j of a tracker starts at samples[j * ld], and NaN marks a missing entry. Component k of a
 * basis starts at basis[k * ld]. In both, ld is at least the number of features. Trackers count
 * from 0.
 *
 * Beside what it lists, a call returns SNIPE_INVALID_ARGUMENT for a null pointer, an unknown name,
 * a size out of range or an infinite value; SNIPE_OUT_OF_MEMORY; or SNIPE_FAILURE if a GPU fails. A
 * call that fails changes nothing. Each destroy takes null too. */
#ifndef SNIPE_SNIPE_H
#define SNIPE_SNIPE_H

#include <stdint.h>

#include "snipe/team.h"
#include "snipe/version.h"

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

/* The library's version, such as "1.2.0". */
const char* snipe_version(void);
/* The cause of this thread's latest failure. Valid until its next one. */
const char* snipe_last_error(void);

/* Makes options that have their defaults. "features" and "rank" have none, and must be set. */
snipe_status snipe_options_create(snipe_options** options);
void snipe_options_destroy(snipe_options* options);
/* Sets an option by its name on the command line, with underscores: "rank", "sigma_min", "backend".
 * Its range is checked when a batch is made. */
snipe_status snipe_options_set(snipe_options* options, const char* name, const char* text);
/* The same from a number. A flag is 0 or 1. */
snipe_status snipe_options_set_number(snipe_options* options, const char* name, double value);
/* Sets the cudaStream_t on which a GPU works. */
snipe_status snipe_options_set_stream(snipe_options* options, void* cuda_stream);

/* Makes that many trackers, which have seen nothing. SNIPE_FAILURE if a named back end cannot run.
 */
snipe_status snipe_batch_create(const snipe_options* options, int64_t trackers,
                                snipe_batch** batch);
/* Reads a model of any release. It takes only the back end, threads, device and stream from the
 * options, which may be null. SNIPE_FAILURE if the file is missing, damaged or newer. */
snipe_status snipe_batch_load(const char* path, const snipe_options* options, snipe_batch** batch);
/* One tracker whose features are spread over the team: see Tracker::split. "features" counts this
 * process's. Each call that takes it or its estimate is collective, except those that count, copy
 * out of an estimate, or destroy. */
snipe_status snipe_batch_create_split(const snipe_options* options, const snipe_team* team,
                                      snipe_batch** batch);
/* Splits a saved tracker, with `features` of its features here. All processes read the file. */
snipe_status snipe_batch_load_split(const char* path, int64_t features, const snipe_team* team,
                                    const snipe_options* options, snipe_batch** batch);
/* Takes the place of a call that this process cannot make, and fails with the cause. So do the
 * other processes of a split tracker, which would otherwise wait. The batch may be null. */
snipe_status snipe_batch_fail(const snipe_batch* batch, const char* cause);
/* Makes a copy that goes on by itself. */
snipe_status snipe_batch_copy(const snipe_batch* batch, snipe_batch** copy);
/* Writes a checkpoint, atomically, that only its owner may read. SNIPE_FAILURE if it cannot. */
snipe_status snipe_batch_save(const snipe_batch* batch, const char* path);
void snipe_batch_destroy(snipe_batch* batch);

/* Feeds each tracker `count` samples. Those of tracker t start at samples[t * tracker_step], so a
 * tracker_step of 0 gives all trackers the same. */
snipe_status snipe_batch_update(snipe_batch* batch, const double* samples, int64_t count,
                                int64_t ld, int64_t tracker_step);
snipe_status snipe_batch_update_float(snipe_batch* batch, const float* samples, int64_t count,
                                      int64_t ld, int64_t tracker_step);
/* The same from the memory of the batch's GPU, in the batch's precision. */
snipe_status snipe_batch_update_device(snipe_batch* batch, const void* samples, int64_t count,
                                       int64_t ld, int64_t tracker_step);
/* The same from compressed sparse rows, counted from 0: `count` rows for tracker 0, then for
 * tracker 1, and so on. `offsets` has one more entry than there are rows. */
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
/* Uses the samples of an unfinished block. Until then only a sketch counts them. */
snipe_status snipe_batch_flush(snipe_batch* batch);
/* Starts a tracker from the span of `rank` independent components. SNIPE_WRONG_STATE after its
 * first sample. */
snipe_status snipe_batch_warm_start(snipe_batch* batch, int64_t tracker, const double* basis,
                                    int64_t ld);
/* Adds to each sketch the rows that the other's has seen. Their options must be the same. */
snipe_status snipe_batch_merge(snipe_batch* batch, const snipe_batch* other);
/* The same over a team. It is collective, and every process ends with the merge of all. */
snipe_status snipe_batch_merge_team(snipe_batch* batch, const snipe_team* team);

/* Writes all bases, means and statuses, with no gaps: component k of tracker t starts at bases[(t *
 * rank + k) * features], and its mean at means[t * features]. They are NaN for a tracker with no
 * estimate. Any output may be null. */
snipe_status snipe_batch_read(const snipe_batch* batch, double* bases, double* means,
                              int32_t* statuses);
/* Writes each tracker's scores of its own samples, which lie as for an update: trackers x count x
 * rank, with no gaps. They are NaN for a tracker with no estimate. */
snipe_status snipe_batch_transform(const snipe_batch* batch, const double* samples, int64_t count,
                                   int64_t ld, int64_t tracker_step, double* scores);
/* Writes each tracker's samples with their holes filled: trackers x count x features, with no gaps.
 * `filled` may be `samples`, if those have none either. Without an estimate the holes stay. */
snipe_status snipe_batch_impute(const snipe_batch* batch, const double* samples, int64_t count,
                                int64_t ld, int64_t tracker_step, double* filled);

/* Gives a count. `name` is trackers, features, rank or block; or a tracker's samples, observed,
 * updated, rejected or degenerate; or its status: 0 waiting, 1 updated, 2 rejected, 3 degenerate.
 */
snipe_status snipe_batch_count(const snipe_batch* batch, int64_t tracker, const char* name,
                               int64_t* value);
/* Gives an option as text, with its default filled in: "method", "block", or the "backend" in use.
 * The text lasts until this thread calls this again. */
snipe_status snipe_batch_option(const snipe_batch* batch, const char* name, const char** text);
/* Makes a snapshot of what a tracker has learnt. SNIPE_WRONG_STATE before its first block. */
snipe_status snipe_batch_estimate(const snipe_batch* batch, int64_t tracker,
                                  snipe_estimate** estimate);
void snipe_estimate_destroy(snipe_estimate* estimate);

/* Writes the `rank` orthonormal components, strongest first. */
snipe_status snipe_estimate_basis(const snipe_estimate* estimate, double* basis, int64_t ld);
/* Writes `size` values. `name` is mean or scale (one for each feature); explained_variance,
 * explained_variance_ratio or singular_values (one for each component); noise_variance (one); or
 * history (the scores of one sample after another). */
snipe_status snipe_estimate_values(const snipe_estimate* estimate, const char* name, double* values,
                                   int64_t size);
/* Fits `count` samples on their observed entries. Sample j's scores start at scores[j * scores_ld];
 * the norm of its residual is residuals[j], and its standard normal anomaly score anomalies[j]. Any
 * of the three may be null. */
snipe_status snipe_estimate_transform(const snipe_estimate* estimate, const double* samples,
                                      int64_t count, int64_t ld, double* scores, int64_t scores_ld,
                                      double* residuals, double* anomalies);
/* Fills `count` samples in place. `deviations` is null, or laid out like the samples, and gets the
 * standard deviation of each fill. */
snipe_status snipe_estimate_impute(const snipe_estimate* estimate, double* samples, int64_t count,
                                   int64_t ld, double* deviations);

/* The root mean square of the sines of the angles between two bases of `rank` independent
 * components: 0 for the same span, and 1 for orthogonal ones. */
snipe_status snipe_grassmann_distance(int64_t features, int64_t rank, const double* a, int64_t a_ld,
                                      const double* b, int64_t b_ld, double* distance);

/* Makes a Monte-Carlo sweep. "features", "rank" and "samples" must be set. */
snipe_status snipe_sweep_create(snipe_sweep** sweep);
void snipe_sweep_destroy(snipe_sweep* sweep);
/* Sets an option of `snipe sweep`, with underscores: any of a tracker or of the data, as a list
 * with commas; or "trials", "reach", "curve_points", "each_trial" or "checkpoint". */
snipe_status snipe_sweep_set(snipe_sweep* sweep, const char* name, const char* text);
/* Runs the grid, on the team if that is not null, and gives its number of points. The option that
 * was set last varies fastest. SNIPE_FAILURE if the checkpoint cannot be used. */
snipe_status snipe_sweep_run(snipe_sweep* sweep, const snipe_team* team, int64_t* points);
/* The number of points of the latest run; 0 before one, or for null. */
int64_t snipe_sweep_points(const snipe_sweep* sweep);
/* Gives a point's numbers by a key of the sweep's JSON: "observed" or "error_mean" has one, and
 * "reach.mean", "curve.median" or "each_trial.error" one for each item. They last until the next
 * call on this sweep. */
snipe_status snipe_sweep_values(snipe_sweep* sweep, int64_t point, const char* name,
                                const double** values, int64_t* size);
/* The same for a key whose value is a text, such as "method". */
snipe_status snipe_sweep_text(snipe_sweep* sweep, int64_t point, const char* name,
                              const char** text);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
