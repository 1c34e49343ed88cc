// A batch whose precision is chosen at run time, and which takes samples of either. Every front end
// is a thin layer over it.
//
// If it is split over processes, each call that is collective starts by agreeing with the others,
// so that a process which has bad input, or makes another call, stops them all.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "backends/backend.hpp"
#include "core/files.hpp"
#include "core/history.hpp"
#include "core/input.hpp"
#include "core/poll.hpp"
#include "snipe/estimate.hpp"

namespace snipe {

/// Collective. The task for this process's `options.features` of one tracker.
Task split_task(Task task, const Team& team);

class Ensemble {
 public:
  explicit Ensemble(const Task& task);
  Ensemble(const Ensemble& other) : Ensemble(other, other.task_) {}
  Ensemble(Ensemble&&) noexcept = default;
  Ensemble& operator=(const Ensemble&) = delete;
  Ensemble& operator=(Ensemble&&) noexcept = default;
  ~Ensemble() = default;

  /// If `poll` throws, the first of the samples have been taken.
  template <class T>
  void update(const BatchView<T>& view, const Poll& poll = {});
  template <class T>
  void update(const CsrView<T>& view, const Poll& poll = {});
  void update(MatrixView<const double> samples) { update(batch_of_one(samples)); }
  /// Samples that were given before: they weigh again, but are no more degrees of freedom.
  void repeat(MatrixView<const double> samples);
  void flush();
  void warm_start(Index tracker, MatrixView<const double> basis);
  /// The same trackers, with their components divided otherwise between `rank` and `spare`.
  [[nodiscard]] Ensemble with_rank(Index rank) const;

  /// Of a single tracker: a flushed copy that holds no sample, not even as its origin.
  [[nodiscard]] Ensemble without_rows() const;

  // In merge.cpp.
  void merge(const Ensemble& other);
  void merge(const Team& team);

  // In results.cpp.
  [[nodiscard]] Estimate estimate(Index tracker) const;
  /// As if the stream were flushed, which it is not.
  [[nodiscard]] Estimate flushed_estimate(Index tracker, bool with_history = true) const;
  /// Calls use(tracker, its estimate or null) for all trackers, on several threads.
  void each_estimate(FunctionRef<Index, const Estimate*> use, const Poll& poll = {}) const;
  void read(const Results& results, bool on_device);
  template <class T>
  void transform(const BatchView<T>& samples, double* scores, const Poll& poll = {}) const;
  template <class T>
  void impute(const BatchView<T>& samples, T* filled, const Poll& poll = {}) const;

  /// Returns once a device has done all that it was given.
  void wait() const { engine_->wait(); }
  [[nodiscard]] Status status(Index tracker) const;
  [[nodiscard]] Counts counts(Index tracker) const;
  /// Its fields, as `StateLayout` names them.
  [[nodiscard]] std::vector<double> state(Index tracker) const {
    return engine_->state(checked(tracker));
  }
  [[nodiscard]] const Clock& clock(Index tracker) const {
    return clocks_[task_.is_ragged ? checked(tracker) : 0];
  }
  [[nodiscard]] const Task& task() const { return task_; }
  [[nodiscard]] const Options& options() const { return task_.options; }
  [[nodiscard]] const Collective& processes() const { return task_.processes(); }
  [[nodiscard]] Index repeats() const { return repeats_; }

  /// One for each feature, or none. They are saved with the model.
  [[nodiscard]] const std::vector<std::string>& feature_names() const { return feature_names_; }
  void set_feature_names(std::vector<std::string> names);

  // The model file; see docs/model-format.md. Its table section belongs to src/tables, and is
  // given in the present version's form.
  [[nodiscard]] std::string to_bytes(std::string_view table = {}) const;
  static Ensemble from_bytes(std::string_view bytes, const Execution& execution,
                             std::string* table = nullptr);
  void save(const std::string& path, std::string_view table = {},
            Readers readers = Readers::owner) const;
  static Ensemble load(const std::string& path, const Execution& execution,
                       std::string* table = nullptr);
  static Ensemble load_split(const std::string& path, Index features, const Team& team,
                             const Execution& execution);

 private:
  friend class ModelReader;
  friend class ModelWriter;

  Ensemble(const Ensemble& other, const Task& task);
  template <class Check>
  Samples agree_on_samples(Check check) const;
  void feed(Samples samples, std::span<const Index> counts, bool on_device, const Poll& poll);
  /// Calls feed(first, count) for slices of a call, which end wherever a history is full, and gives
  /// the histories their rows: those that stream(tracker, own) sets.
  void in_history_slices(Index rows, const Poll& poll, FunctionRef<Index, Index> feed,
                         FunctionRef<Index, Samples&> stream);
  void feed_ragged(const Samples& samples, std::span<const Index> counts, bool on_device,
                   const Poll& poll);
  /// Gives each tracker a clock of its own, for good.
  void fall_out_of_step();
  /// A batch that was left to choose its back end moves to the GPU that has the caller's array.
  void follow(const void* device_memory);
  /// The same trackers, under another task.
  void become(const Task& task);
  [[nodiscard]] Ensemble flushed() const;
  [[nodiscard]] Estimate present_estimate(Index tracker, std::vector<double> values) const;
  /// The flushed one, without its history.
  [[nodiscard]] std::optional<Estimate> estimate_if_any(Index tracker) const;
  template <class T>
  void check_for_results(const BatchView<T>& samples, const void* out) const;
  [[nodiscard]] Index checked(Index tracker) const;
  [[nodiscard]] SparseRows window(Index tracker) const;

  Task task_;
  std::unique_ptr<Engine> engine_;
  InputChecker checker_;
  std::vector<Clock> clocks_;       ///< One for all trackers, while they are in step.
  std::vector<Samples> streams_;    ///< Those of a call, when they are not.
  std::vector<History> histories_;  ///< One for each tracker, or none.
  Index repeats_ = 0;
  std::vector<std::string> feature_names_;
};

}  // namespace snipe
