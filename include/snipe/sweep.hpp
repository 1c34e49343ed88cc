// Monte-Carlo experiments. A trial's data depend on the seed, its number and the data model alone:
// not on the method, the back end, or the number of threads or processes.
#pragma once

#include <atomic>
#include <functional>
#include <string>
#include <vector>

#include "snipe/data_model.hpp"
#include "snipe/team.hpp"
#include "snipe/views.hpp"

namespace snipe {

/// One trial's data, made by the caller.
struct Stream {
  Matrix truth;  ///< features × its rank, which need not be the one that is fitted.
  std::function<void(std::span<double> sample)> next;
};

struct Experiment {
  Options options = {};
  DataModel data = {};
  Index samples = 0;  ///< T, for each trial.
  Index trials = 1;
  std::vector<double> reach = {};  ///< Count the samples until the error is below each of these.
  Index curve_points = 0;          ///< Measure the error at about this many evenly spaced samples.
  bool each_trial = false;         ///< Keep every trial's result.
  Precision precision = Precision::float64;
  /// If set, replaces `data`. Called on the sweep's own thread. To resume from a checkpoint, it
  /// must give the same data for a trial each time.
  std::function<Stream(Index trial)> source = {};
};

/// Statistics over trials; NaN where there are too few. Quantiles are exact up to 16384 trials,
/// and within 0.2% beyond.
struct Summary {
  Index trials = 0;
  double mean = 0;
  double sd = 0;
  double ci95 = 0;  ///< The mean's 95% confidence interval is mean ± ci95, by Student's t.
  double q10 = 0;
  double median = 0;
  double q90 = 0;
};

struct TrialResult {
  double error = 0;  ///< NaN if the trial failed.
  double coherence = 0;
  std::vector<double> reach;  ///< NaN for never.
};

struct Outcome {
  Experiment experiment;  ///< With the defaults filled in.
  Backend backend = Backend::automatic;
  Summary error;     ///< The final Grassmann distance, of the trials that did not fail.
  Index failed = 0;  ///< Trials that ended without a finite estimate.
  double coherence_mean = 0;
  std::vector<Summary> reach;  ///< Over the trials that reached each tolerance.
  std::vector<Index> curve_samples;
  std::vector<Summary> curve;
  std::vector<TrialResult> each_trial;
};

struct SweepControl {
  Execution execution = {};
  /// Called on the sweep's own thread with counts of trials. Throw from it to stop the sweep.
  std::function<void(Index done, Index total)> progress = {};
  /// A file that keeps finished trials. If it exists, the sweep resumes from it, and may have more
  /// trials than before.
  std::string checkpoint = {};
  Team team = {};  ///< The processes that share the trials.
  /// Set it from another thread to make the sweep throw std::runtime_error soon.
  const std::atomic<bool>* stop = nullptr;
};

/// Runs the trials of each experiment, and returns an outcome for each, in order. Throws
/// std::invalid_argument for a wrong setting, before any trial runs; std::runtime_error if it is
/// stopped, a GPU fails or the checkpoint cannot be used; and whatever a callback throws.
SNIPE_API std::vector<Outcome> sweep(const std::vector<Experiment>& grid,
                                     const SweepControl& control = {});

struct Generated {
  Matrix samples;  ///< samples × features
  Matrix truth;    ///< features × its rank, orthonormal; that of the last sample.
};

/// The data of one trial of an experiment. Leverage sampling follows the truth's scores here.
/// Throws std::invalid_argument for a wrong setting, and std::length_error beyond memory.
SNIPE_API Generated generate(const Experiment& experiment, Index trial = 0);

}  // namespace snipe
