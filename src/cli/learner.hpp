// The model behind fit, impute and transform: loaded, or made for the table and taught from it.
#pragma once

#include "cli/matching.hpp"
#include "snipe/validation.hpp"

namespace snipe::cli {

class Learner {
 public:
  /// Chooses the method and the rank, if the request leaves them open.
  Learner(const Request& request, Input& input);

  /// All the passes that were asked for.
  void learn_all();
  /// Rows in the table's order of columns.
  void learn(MatrixView<double> rows);
  /// Runs `work`, which learns, and then saves the model: also if a signal stops it.
  void saving(const std::function<void()>& work);

  /// As if the unfinished block had been used.
  [[nodiscard]] Estimate estimate() const;
  /// Measures and reports the error on hidden cells, unless choosing the rank has done so.
  void validate();
  /// Of features that were never observed, units that differ widely, and blocks that were no use.
  void warn_about(const Estimate& estimate) const;

  [[nodiscard]] const Ensemble& model() const { return model_; }
  [[nodiscard]] Matching& matching() { return matching_; }
  [[nodiscard]] const std::optional<Validation>& validation() const { return validation_; }
  /// With each sample counted once, however many passes there were.
  [[nodiscard]] const Counts& counts() const { return counts_; }

 private:
  Ensemble create();
  [[nodiscard]] Ensemble load() const;
  void run_validation(Options options);

  const Request& request_;
  Input& input_;
  Options asked_;
  std::optional<Validation> validation_;
  Ensemble model_;
  Matching matching_;
  Counts counts_;
  Index taken_ = 0;  ///< Samples of this input.
};

}  // namespace snipe::cli
