// The model behind fit, impute and transform: loaded, or made for the table and taught from it.
#pragma once

#include "cli/matching.hpp"
#include "tables/advice.hpp"

namespace snipe::cli {

class Learner {
 public:
  /// Opens the table too. A model that is loaded has a say in which of its columns are values.
  Learner(const Request& request, tables::Goal goal);

  /// The passes over a file that a new model takes before it learns.
  void look_ahead();
  /// All the passes that were asked for.
  void learn_all();
  /// Rows in the table's order of columns.
  void learn(MatrixView<const double> rows, bool again = false);
  /// Runs `work`, which learns, and then saves the model: also if a signal stops it.
  void saving(const std::function<void()>& work);
  /// Visits the rows for a model that was loaded, and warns of markers among them.
  void apply(const std::string& job, io::Keep keep, const std::function<void(io::Rows&)>& visit);

  /// As if the unfinished block had been used.
  [[nodiscard]] Estimate estimate();
  /// Makes what the library says of samples a failure of this file, not of the usage.
  void blaming(const std::function<void()>& work) const;
  /// Tells the method, the error on hidden cells, and the warnings of a model that has learnt.
  void report(bool validates, const std::optional<tables::TimeVerdict>& time = {});

  [[nodiscard]] Input& input() { return input_; }
  [[nodiscard]] tables::Model& model() { return model_; }
  [[nodiscard]] Matching& matching() { return matching_; }
  /// If it was reported.
  [[nodiscard]] const std::optional<Validation>& validation() const { return validation_; }
  /// With each sample counted once, however many passes there were.
  [[nodiscard]] const Counts& counts() const { return counts_; }

 private:
  [[nodiscard]] tables::Model create(tables::Goal goal) const;
  [[nodiscard]] tables::Model load() const;
  [[nodiscard]] Poll poll() const;
  static void report_ranks(const Validation& result);

  const Request& request_;
  bool defers_signals_ = false;
  std::optional<tables::Model> loaded_;  ///< Until the table is open.
  Input input_;
  tables::Model model_;
  Matching matching_;
  bool chooses_rank_;
  std::optional<Validation> validation_;
  Counts counts_;
  Index taken_ = 0;  ///< Samples of this input.
};

void warn(const tables::Advice& advice);

tables::Model load_model(const std::string& path, const Execution& execution, Poll poll);

}  // namespace snipe::cli
