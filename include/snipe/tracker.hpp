// Trackers: one alone, or a batch of independent ones.
//
// Wrong input throws std::invalid_argument, a request too large for memory std::length_error, and a
// failure of a file or a GPU std::runtime_error. A call that throws leaves the object as it was.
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
  Batch(const Options& options, Index trackers, const Execution& execution = {});
  Batch(const Batch& other);
  Batch(Batch&& other) noexcept;
  Batch& operator=(Batch other) noexcept;
  ~Batch();

  /// They are fastest while all have taken the same numbers of samples.
  void update(const BatchView<T>& samples);
  void update(const CsrView<T>& samples);
  /// Uses the samples of an unfinished block. Until then they wait, and results leave them out;
  /// only the estimate of a sketch has them.
  void flush();
  /// Starts from the span of `basis`, features × rank. Only before the first sample.
  void warm_start(Index tracker, MatrixView<const double> basis);

  /// Adds to each sketch the rows that the other's has seen, as if both were flushed first.
  void merge(const Batch& other);
  /// Collective: every process ends with the merge of all.
  void merge(const Team& team);

  /// Throws std::logic_error while the tracker is waiting for its first block.
  [[nodiscard]] Estimate estimate(Index tracker) const;
  /// Of all trackers. Those of `estimate` and `status`, but on the device in the batch's precision.
  void read(const BatchResults<T>& results);
  /// Each tracker's scores of its own samples: trackers × samples × rank. NaN without an estimate.
  void transform(const BatchView<T>& samples, double* scores) const;
  /// Each tracker's samples with their holes filled: trackers × samples × features. `filled` may be
  /// the samples themselves, if they lie like that. Without an estimate the holes stay.
  void impute(const BatchView<T>& samples, T* filled) const;
  [[nodiscard]] Status status(Index tracker) const;
  [[nodiscard]] Counts counts(Index tracker) const;
  [[nodiscard]] Index trackers() const;
  /// With the defaults filled in.
  [[nodiscard]] const Options& options() const;
  /// The one in use; never `automatic`.
  [[nodiscard]] Backend backend() const;

  /// Writes a checkpoint, atomically: a loaded batch goes on exactly as this one would. The file
  /// holds the latest samples, so only its owner may read it.
  void save(const std::string& path) const;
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

/// A batch of one.
template <class T>
class Tracker {
 public:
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

  void update(MatrixView<const T> samples) {
    batch_.update(BatchView<T>{samples.data, 1, samples.rows, samples.cols, 0, samples.row_step,
                               samples.col_step});
  }
  /// One dense sample.
  void update(std::span<const T> sample) {
    update(MatrixView<const T>{sample.data(), 1, static_cast<Index>(sample.size())});
  }
  /// One sparse sample.
  void update(std::span<const Index> indices, std::span<const T> values) {
    const Index offsets[] = {0, static_cast<Index>(indices.size())};
    batch_.update(CsrView<T>{offsets, indices, values});
  }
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

  // Each of these three takes an estimate, at a cost of O(nr²). To use one many times, keep it.
  [[nodiscard]] Matrix basis() const { return estimate().basis(); }
  void transform(MatrixView<const T> samples, MatrixView<double> scores) const {
    estimate().transform(samples, {.scores = scores});
  }
  void impute(MatrixView<T> samples) const { estimate().impute(samples); }

  void save(const std::string& path) const { batch_.save(path); }
  [[nodiscard]] static Tracker load(const std::string& path, const Execution& execution = {}) {
    return Tracker(Batch<T>::load(path, execution));
  }
  /// Splits any saved tracker, with `features` of its features here. All processes read the file.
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
