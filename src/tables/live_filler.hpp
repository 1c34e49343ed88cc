// Fills a stream while it is learnt: each row from the latest model. Only the rows before the first
// model wait. The fills do not depend on how the stream is cut into calls.
#pragma once

#include <deque>
#include <utility>

#include "tables/model.hpp"

namespace snipe::tables {

class LiveFiller {
 public:
  /// `learn`, if given, takes the place of the model's own, and must call it.
  explicit LiveFiller(Model& model, Visit learn = {});

  /// Learns the rows and fills them in place. Returns false if they still wait, and then their
  /// memory must last until a call returns true.
  bool take(MatrixView<double> rows, MatrixView<double> deviations);
  /// Fills the rows that still wait.
  void finish();

  [[nodiscard]] const Findings& findings() const { return findings_; }

 private:
  struct Waiting {
    MatrixView<double> rows;
    MatrixView<double> deviations;
  };

  std::optional<Imputer> newer_imputer();
  /// All but the last `spared` rows.
  void fill_waiting(Index spared);

  Model& model_;
  Visit learn_;
  Findings findings_;
  std::optional<Imputer> imputer_;
  Index updates_ = 0;
  std::deque<Waiting> waiting_;
};

}  // namespace snipe::tables
