// What a tracker keeps of its samples so as to give their scores in its final basis. The samples
// are compressed by an incremental SVD of their own, with a few more axes than the tracker has.
// Each step leaves the coordinates of its rows on the new axes, and the map from the old axes to
// those.
#pragma once

#include <functional>
#include <optional>

#include "backends/backend.hpp"
#include "snipe/estimate.hpp"

namespace snipe {

class History {
 public:
  explicit History(const Task& task);

  /// The rows that it can take before it must be compressed.
  [[nodiscard]] Index room() const { return capacity_ - waiting_rows_; }
  /// Checked samples of one tracker, on the host.
  void add(const Samples& samples);
  /// Collective. Any holes in the rows that wait are filled by the tracker's estimate, if it has
  /// one.
  void compress(const std::function<std::optional<Estimate>()>& estimate);
  /// Both must be compressed.
  void append(const History& later);
  /// Collective. samples × rank.
  [[nodiscard]] Matrix scores(const Estimate& estimate) const;

  /// What all processes have, and `width` values for each feature. See docs/model-format.md.
  struct Saved {
    std::vector<double> common;
    Index width;
    std::vector<double> by_feature;
  };
  [[nodiscard]] Saved saved() const;
  /// Throws std::runtime_error if it is damaged, or more rows than that wait.
  void restore(const Saved& saved, Index most_rows);

 private:
  struct Step {
    Matrix turn;  ///< A row for each former axis and each new row, and a column for each new axis.
    Index mask;   ///< Which one has the features that were well known.
  };

  [[nodiscard]] MatrixView<const double> waiting() const {
    return {waiting_.data(), waiting_rows_, features_};
  }
  /// Takes the rows into the axes, and returns the turn.
  Matrix reduce(MatrixView<const double> rows);
  /// Calls visit(mask, coordinates on the present axes) for the rows of each step, from the last.
  void each_step(const std::function<void(Index, const Matrix&)>& visit) const;
  [[nodiscard]] std::vector<bool> well_known() const;
  [[nodiscard]] std::vector<double> gains() const;

  std::shared_ptr<const FeatureSplit> split_;
  Index features_;
  Index capacity_;
  bool scales_;
  Matrix axes_;                 ///< One in each row, as long as its singular value.
  std::vector<double> counts_;  ///< Of each feature's values.
  std::vector<double> least_;
  std::vector<double> most_;
  std::vector<double> waiting_;
  Index waiting_rows_ = 0;
  std::vector<std::vector<bool>> masks_;
  std::vector<Step> steps_;
};

}  // namespace snipe
