// A batch whose precision is chosen at run time, and which takes samples of either. Every front end
// is a thin layer over it.
#pragma once

#include <string>
#include <string_view>

#include "backends/backend.hpp"
#include "core/input.hpp"
#include "snipe/estimate.hpp"

namespace snipe {

class Ensemble {
 public:
  explicit Ensemble(const Task& task);
  Ensemble(const Ensemble& other);
  Ensemble(Ensemble&&) noexcept = default;
  Ensemble& operator=(const Ensemble&) = delete;
  Ensemble& operator=(Ensemble&&) noexcept = default;
  ~Ensemble() = default;

  template <class T>
  void update(const BatchView<T>& view) {
    feed(checker_.check(view, engine_->threads()), view.on_device);
  }
  template <class T>
  void update(const CsrView<T>& view) {
    feed(checker_.check(view), false);
  }
  void update(MatrixView<const double> samples) { update(batch_of_one(samples)); }
  void flush() { clock_ = engine_->feed(clock_, nullptr, false); }
  void warm_start(Index tracker, MatrixView<const double> basis);

  [[nodiscard]] Estimate estimate(Index tracker) const;
  /// As if the stream were flushed, which it is not.
  [[nodiscard]] Estimate flushed_estimate(Index tracker) const;
  [[nodiscard]] Status status(Index tracker) const;
  [[nodiscard]] Counts counts(Index tracker) const;
  [[nodiscard]] const Task& task() const { return task_; }
  [[nodiscard]] const Options& options() const { return task_.options; }
  [[nodiscard]] Index steps() const { return clock_.steps; }

  /// One for each feature, or none. They are saved with the model.
  [[nodiscard]] const std::vector<std::string>& feature_names() const { return feature_names_; }
  void set_feature_names(std::vector<std::string> names);

  // The model file; see docs/model-format.md.
  [[nodiscard]] std::string to_bytes() const;
  static Ensemble from_bytes(std::string_view bytes, const Execution& execution);
  void save(const std::string& path) const;
  static Ensemble load(const std::string& path, const Execution& execution);

 private:
  void feed(const Samples& samples, bool on_device);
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
