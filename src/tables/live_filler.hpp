// Fills a stream while it is learnt: each row from the latest model. Only the rows before the first
// model wait. The fills do not depend on how the stream is cut into calls.
#pragma once

#include "tables/feed.hpp"

namespace snipe::tables {

class LiveFiller {
 public:
  /// The feed teaches the model, and gets the filled rows.
  LiveFiller(Model& model, Feed& feed, bool has_deviations, Findings& findings)
      : model_(model), feed_(feed), has_deviations_(has_deviations), findings_(findings) {}

  void take(MatrixView<const double> rows);
  /// Fills the rows that still wait.
  void finish();

 private:
  std::optional<Imputer> newer_imputer();
  void fill_waiting();

  Model& model_;
  Feed& feed_;
  bool has_deviations_;
  Findings& findings_;
  std::optional<Imputer> imputer_;
  Index updates_ = 0;
  std::vector<double> waiting_;
};

}  // namespace snipe::tables
