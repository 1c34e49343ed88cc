// A batch whose precision is chosen at run time, and which takes samples of either. Every front end
// is a thin layer over it.
#pragma once

#include <string>
#include <string_view>

#include "backends/backend.hpp"
#include "core/input.hpp"
#include "core/poll.hpp"
#include "snipe/estimate.hpp"

namespace snipe {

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
  void update(const BatchView<T>& view, const Poll& poll = {}) {
    if (poll || !engine_->checks_values())
      return feed(checker_.check(view, engine_->threads()), view.on_device, poll);
    try {
      feed(checker_.check_shape(view), view.on_device, poll);
    } catch (const std::domain_error&) {
      checker_.check(view);  // names the value
      throw;
    }
  }
  template <class T>
  void update(const CsrView<T>& view, const Poll& poll = {}) {
    feed(checker_.check(view), false, poll);
  }
  void update(MatrixView<const double> samples) { update(batch_of_one(samples)); }
  /// Samples that were given before: they weigh again, but are no more degrees of freedom.
  void repeat(MatrixView<const double> samples);
  void flush() { clock_ = engine_->feed(clock_, nullptr, false); }
  void warm_start(Index tracker, MatrixView<const double> basis);
  /// The same sketch, with its components divided otherwise between `rank` and `spare`.
  [[nodiscard]] Ensemble with_rank(Index rank) const;

  [[nodiscard]] Estimate estimate(Index tracker) const;
  /// As if the stream were flushed, which it is not.
  [[nodiscard]] Estimate flushed_estimate(Index tracker) const;
  void read(const Results& results, bool on_device);
  /// Returns once a device has done all that it was given.
  void wait() const { engine_->wait(); }
  [[nodiscard]] Status status(Index tracker) const;
  [[nodiscard]] Counts counts(Index tracker) const;
  [[nodiscard]] const Task& task() const { return task_; }
  [[nodiscard]] const Options& options() const { return task_.options; }
  [[nodiscard]] Index steps() const { return clock_.steps; }
  [[nodiscard]] Index repeats() const { return repeats_; }

  /// One for each feature, or none. They are saved with the model.
  [[nodiscard]] const std::vector<std::string>& feature_names() const { return feature_names_; }
  void set_feature_names(std::vector<std::string> names);

  // The model file; see docs/model-format.md. Its table section belongs to src/tables.
  [[nodiscard]] std::string to_bytes(std::string_view table = {}) const;
  static Ensemble from_bytes(std::string_view bytes, const Execution& execution,
                             std::string* table = nullptr);
  void save(const std::string& path, std::string_view table = {}) const;
  static Ensemble load(const std::string& path, const Execution& execution,
                       std::string* table = nullptr);

 private:
  Ensemble(const Ensemble& other, const Task& task);
  void feed(const Samples& samples, bool on_device, const Poll& poll);
  [[nodiscard]] Index checked(Index tracker) const;
  [[nodiscard]] SparseRows window(Index tracker) const;

  Task task_;
  std::unique_ptr<Engine> engine_;
  InputChecker checker_;
  Clock clock_{};
  Index repeats_ = 0;
  std::vector<std::string> feature_names_;
};

}  // namespace snipe
