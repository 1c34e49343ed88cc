// Trackers: one alone, or a batch of independent ones. Samples are rows, and NaN marks a hole.
//
// Beside what it lists, any call may throw std::length_error if memory runs out, and
// std::runtime_error if a GPU fails. One that names a tracker throws std::invalid_argument unless
// that is from 0 to below `trackers()`. A call that throws leaves the object as it was.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <utility>

#include "snipe/estimate.hpp"
#include "snipe/team.hpp"

namespace snipe {

class Ensemble;

template <class T>
class Tracker;

/// Independent trackers with the same options. T is float or double.
template <class T>
class SNIPE_API Batch {
 public:
  /// Makes that many trackers, which have seen nothing. Throws std::invalid_argument for an option
  /// that is out of range, and std::runtime_error for a back end that cannot run here.
  Batch(const Options& options, Index trackers, const Execution& execution = {});
  /// A copy goes on by itself. A batch that was moved from can only be assigned to or destroyed.
  Batch(const Batch& other);
  Batch(Batch&& other) noexcept;
  Batch& operator=(Batch other) noexcept;
  ~Batch();

  /// Feeds each tracker its samples: trackers × samples × features. It is fastest while all
  /// trackers take equal numbers. Throws std::invalid_argument for another shape, and for a value
  /// that is infinite or beyond 10³⁵ in float or 10²⁹⁹ in double.
  void update(const BatchView<T>& samples);
  /// The same from sparse rows. Also throws std::invalid_argument for an index that is out of range
  /// or comes twice in a row, and for rows that the trackers cannot share out.
  void update(const CsrView<T>& samples);
  /// Uses the samples of an unfinished block. Until then they wait, and results leave them out;
  /// only the estimate of a sketch has them.
  void flush();
  /// Starts a tracker from the span of `basis`, features × rank. Throws std::logic_error after its
  /// first sample, and std::invalid_argument unless the columns are finite and independent.
  void warm_start(Index tracker, MatrixView<const double> basis);

  /// Adds to each sketch the rows that the other's has seen, as if both were flushed first. Throws
  /// std::invalid_argument for any other method, or if their options or sizes differ.
  void merge(const Batch& other);
  /// The same over a team. It is collective, and every process ends with the merge of all.
  void merge(const Team& team);

  /// A snapshot of what a tracker has learnt. Throws std::logic_error before its first block.
  [[nodiscard]] Estimate estimate(Index tracker) const;
  /// Writes all bases, means and statuses, on the host or on the batch's GPU. Throws
  /// std::invalid_argument if arrays that are said to be on that GPU are not.
  void read(const BatchResults<T>& results);
  /// Writes each tracker's scores of its own samples: trackers × samples × rank. They are NaN for a
  /// tracker with no estimate. Throws as `update` does, and for samples on a GPU.
  void transform(const BatchView<T>& samples, double* scores) const;
  /// Writes each tracker's samples with their holes filled: trackers × samples × features. `filled`
  /// may be the samples themselves, if they lie like that. Without an estimate the holes stay.
  /// Throws as `transform` does.
  void impute(const BatchView<T>& samples, T* filled) const;
  /// What became of a tracker's latest block.
  [[nodiscard]] Status status(Index tracker) const;
  /// A tracker's samples, entries and blocks so far.
  [[nodiscard]] Counts counts(Index tracker) const;
  /// The number of trackers.
  [[nodiscard]] Index trackers() const;
  /// The options, with their defaults filled in.
  [[nodiscard]] const Options& options() const;
  /// The back end in use; never `automatic`.
  [[nodiscard]] Backend backend() const;

  /// Writes a checkpoint, atomically: a loaded batch goes on exactly as this one would. The file
  /// holds the latest samples, so only its owner may read it. Throws std::runtime_error if it
  /// cannot be written.
  void save(const std::string& path) const;
  /// Reads a model of any release, onto any back end. Throws std::runtime_error if the file is
  /// missing, damaged or newer, and std::invalid_argument if its precision is not T.
  [[nodiscard]] static Batch load(const std::string& path, const Execution& execution = {});

 private:
  friend class Tracker<T>;
  explicit Batch(std::unique_ptr<Ensemble> ensemble);
  static Batch split(const Options& options, const Team& team, const Execution& execution);
  static Batch load_split(const std::string& path, Index features, const Team& team,
                          const Execution& execution);
  std::unique_ptr<Ensemble> ensemble_;
};

extern template class Batch<float>;
extern template class Batch<double>;

/// A batch of one. Each call does what that of `Batch` does, and throws the same.
template <class T>
class Tracker {
 public:
  /// Makes a tracker that has seen nothing.
  explicit Tracker(const Options& options, const Execution& execution = {})
      : batch_(options, 1, execution) {}

  /// One tracker whose features are spread over processes, in the order of their ranks.
  /// `options.features` counts this process's, and may be 0. Samples, bases and means are its part.
  /// Every call is collective, even a copy, except `status`, `counts`, `options` and `backend`. If
  /// it fails on one process, it throws the same on all.
  [[nodiscard]] static Tracker split(const Options& options, const Team& team,
                                     const Execution& execution = {}) {
    return Tracker(Batch<T>::split(options, team, execution));
  }

  /// Takes samples × features.
  void update(MatrixView<const T> samples) {
    batch_.update(BatchView<T>{samples.data, 1, samples.rows, samples.cols, 0, samples.row_step,
                               samples.col_step});
  }
  /// Takes one sample, with an entry for each feature.
  void update(std::span<const T> sample) {
    update(MatrixView<const T>{sample.data(), 1, static_cast<Index>(sample.size())});
  }
  /// Takes one sparse sample: the features that were observed, in any order, and their values.
  void update(std::span<const Index> indices, std::span<const T> values) {
    const Index offsets[] = {0, static_cast<Index>(indices.size())};
    batch_.update(CsrView<T>{offsets, indices, values});
  }
  /// Takes sparse rows.
  void update(const CsrView<T>& samples) { batch_.update(samples); }
  void flush() { batch_.flush(); }
  void warm_start(MatrixView<const double> basis) { batch_.warm_start(0, basis); }
  void merge(const Tracker& other) { batch_.merge(other.batch_); }
  void merge(const Team& team) { batch_.merge(team); }

  [[nodiscard]] Estimate estimate() const { return batch_.estimate(0); }
  [[nodiscard]] Status status() const { return batch_.status(0); }
  [[nodiscard]] Counts counts() const { return batch_.counts(0); }
  [[nodiscard]] const Options& options() const { return batch_.options(); }
  [[nodiscard]] Backend backend() const { return batch_.backend(); }

  // Each of these three takes an estimate, at a cost of O(nr²), and so throws std::logic_error
  // before the first block. To use an estimate many times, keep it.

  /// The orthonormal basis: features × rank.
  [[nodiscard]] Matrix basis() const { return estimate().basis(); }
  /// Writes the scores, samples × rank.
  void transform(MatrixView<const T> samples, MatrixView<double> scores) const {
    estimate().transform(samples, {.scores = scores});
  }
  /// Fills the holes of samples × features in place.
  void impute(MatrixView<T> samples) const { estimate().impute(samples); }

  void save(const std::string& path) const { batch_.save(path); }
  /// Also throws std::invalid_argument if the file has several trackers.
  [[nodiscard]] static Tracker load(const std::string& path, const Execution& execution = {}) {
    return Tracker(Batch<T>::load(path, execution));
  }
  /// Splits any saved tracker, with `features` of its features here. All processes read the file.
  /// Throws std::invalid_argument on all unless their features add up to its own.
  [[nodiscard]] static Tracker load_split(const std::string& path, Index features, const Team& team,
                                          const Execution& execution = {}) {
    return Tracker(Batch<T>::load_split(path, features, team, execution));
  }

 private:
  explicit Tracker(Batch<T> batch) : batch_(std::move(batch)) {
    if (batch_.trackers() != 1)
      throw std::invalid_argument("the model holds a batch, not one tracker");
  }
  Batch<T> batch_;
};

}  // namespace snipe
