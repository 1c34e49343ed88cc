// The model behind fit, impute and transform, and the table as its feed.
#pragma once

#include "cli/filled_table.hpp"
#include "tables/workflow.hpp"

namespace snipe::cli {

class Learner final : public tables::Feed {
 public:
  /// Opens the table too. A model that is loaded has a say in which of its columns are values.
  Learner(const Request& request, tables::Goal goal);

  [[nodiscard]] bool can_rewind() const override { return input_.can_rewind(); }
  void pass(Need need, const std::function<bool(const tables::Part&)>& visit) override;
  void write(MatrixView<const double> rows, MatrixView<const double> deviations) override;
  void teach(tables::Model& model, MatrixView<const double> rows, bool again) override;

  /// Audits the table, runs `work`, and saves the model; or a checkpoint if a signal stops it. If
  /// `work` can run twice, it is first tried on a file that is not audited.
  void run(const std::function<void()>& work, bool can_run_twice = false);

  [[nodiscard]] Input& input() { return input_; }
  [[nodiscard]] tables::Model& model() { return *model_; }
  [[nodiscard]] bool is_new() const { return source_.empty(); }
  [[nodiscard]] bool chooses_rank() const { return chooses_rank_; }

  std::optional<FilledTable> output;

 private:
  void create();
  [[nodiscard]] tables::Model load();
  [[nodiscard]] Poll poll() const;
  void check_skipped() const;
  void save_checkpoint();

  const Request& request_;
  tables::Goal goal_;
  bool defers_signals_ = false;
  std::string source_;        ///< The file that the model came from, if any.
  tables::Bookmark skipped_;  ///< The rows that it has seen.
  std::optional<tables::Model> model_;
  Input input_;
  bool chooses_rank_ = false;
  tables::Bookmark taken_;
};

tables::Model load_model(const std::string& path, const Execution& execution, Poll poll);

}  // namespace snipe::cli
