// Plain data that passes between the library and each build of the kernels. The options in it have
// their defaults filled in.
#pragma once

#include <atomic>

#include "snipe/data_model.hpp"
#include "snipe/options.hpp"

namespace snipe {

struct Slice;

inline constexpr Index most_block = 16'384;
inline constexpr Index most_window = 1'000'000;

/// Where the stream stands. Trackers that take samples in step share one.
struct Clock {
  Index samples;
  Index stepped;  ///< Samples that a step has used.
  Index steps;
  Index retired;  ///< Samples that have left the window.
};

// clang-format off
enum class Operation {
  start, supply, step, close,                      // of any stream
  set_aside, preview_step, take_back,              // around a note that must count waiting samples
  begin_trial, note_reach, note_curve, end_trial,  // of a trial
  done,
};
// clang-format on

/// How far a call has come. `advance` takes it from one operation to the next, so that the work can
/// stop after any, and go on in another launch.
struct Progress {
  Clock clock;
  Index end;     ///< The length of the stream when the call is over.
  bool flushes;  ///< Whether the samples that wait then are still to be used.
  Operation operation = Operation::start;
  Index count = 0;  ///< Of the samples to supply.
  Index point = 0;  ///< Of a trial's error curve.
};

/// What the rest of the solver must know of a method's state and estimate.
struct Facts {
  /// The factor holds loadings, whose scores are standard normal. Otherwise it holds a basis.
  bool has_loadings = false;
  /// Only variances have the data's units, so the state can follow a sudden fall in their scale.
  bool follows_any_scale = false;
  /// All samples weigh the same. So the estimate is that after a flush, which ends in `close`.
  bool is_whole_stream = false;
  bool has_block_svd = false;  ///< Its step is that of stages.hpp.
  /// Its steps only add to sums. It uses those after a block, or when a flush closes them.
  bool keeps_sums = false;
  bool variances_lack_noise = false;  ///< The factor's variances leave out the noise.
  bool runs_in_packs = true;          ///< If not, its Step may branch on data.
};

/// A named part of a tracker's state: `width` values, or as many for each feature.
struct Field {
  const char* name;
  Index width;
  bool by_feature;
  const char* flag = nullptr;  ///< See `Fields::only_with`.
};

struct FieldList {
  static constexpr int most = 64;
  Field fields[most];
  int size = 0;
};

struct Tally {
  Index observed;
  Index blocks[4];  ///< By status.
  Index status;
};

/// Samples for each tracker of a batch, dense or compressed by rows.
struct Samples {
  const void* values;
  Precision precision;
  Index count;         ///< For each tracker.
  Index tracker_step;  ///< Dense: in elements. Sparse: in rows.
  Index sample_step;
  Index feature_step;    ///< 0 if sparse.
  const Index* offsets;  ///< Null if dense.
  const Index* indices;  ///< Ascending within a row.
};

/// Larger values could overflow when a mean is subtracted.
constexpr double largest_value(Precision precision) {
  return precision == Precision::float32 ? 1e35 : 1e299;
}

/// Where the results of a whole batch go, in its precision, tracker after tracker. Any may be null.
struct Results {
  void* bases;
  void* means;
  Status* statuses;
};

inline constexpr int most_tolerances = 16;

/// Trials of one experiment. Each leaves a record of doubles: its final error, its subspace's
/// coherence, the samples to reach each tolerance (NaN for never), and its error curve.
struct Trials {
  DataModel data;
  Index samples;
  Index tolerance_count;
  double tolerances[most_tolerances];
  Index curve_step;  ///< Samples between the curve's points.
  Index curve_points;
  Index record_size;
  const std::atomic<bool>* stop;  ///< If not null and set, trials on the host may end early.
};

enum RecordField : Index { record_error, record_coherence, record_reach };

struct Moments {
  double mean = 0;
  double squares = 0;  ///< About the mean.
};

/// The memory of one tracker, in values.
struct Footprint {
  Index state;    ///< Saved with it.
  Index window;   ///< Saved with it.
  Index scratch;  ///< Needed during a step. Must start as zeros.
  Index aside;    ///< What a trial may set aside of the state.
};

/// The memory of the trackers that run in the lanes of one value.
struct Group {
  void* state = nullptr;
  void* window = nullptr;
  std::int32_t* features = nullptr;  ///< Those of the window's entries.
  void* scratch = nullptr;
  Tally* tallies = nullptr;
  Index first = 0;   ///< The number of the tracker, or trial, in lane 0.
  Index active = 0;  ///< Lanes in use.
  Index scratch_size = 0;
  const Slice* slice = nullptr;  ///< Null for whole trackers.
  bool are_trials = false;
};

}  // namespace snipe
