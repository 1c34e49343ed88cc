#include "tables/live_filler.hpp"

namespace snipe::tables {

void LiveFiller::take(MatrixView<const double> rows) {
  for (Index j = 0; j < rows.rows; ++j) {
    model_.workers().poll();
    feed_.teach(model_, rows.slice(j, 1), false);
    if (std::optional<Imputer> newer = newer_imputer()) {
      fill_waiting();
      imputer_ = std::move(newer);
    }
    append_rows(waiting_, rows.slice(j, 1));
  }
  fill_waiting();
}

void LiveFiller::finish() {
  if (!imputer_) imputer_ = model_.imputer(Freshness::exact);
  fill_waiting();
}

std::optional<Imputer> LiveFiller::newer_imputer() {
  constexpr Index rows_for_factors = 32;
  if (model_.rank_is_open() && model_.samples() < model_.rows_to_choose()) return {};
  if (model_.tracker_fills()) {
    const Ensemble& tracker = model_.tracker(Freshness::recent);
    if (std::exchange(updates_, tracker.counts(0).updated) != tracker.counts(0).updated)
      return Imputer{nullptr, std::make_shared<Estimate>(tracker.estimate(0)), model_.bounds()};
  } else if (model_.samples() >= rows_for_factors && model_.filler_is_due(Freshness::recent) &&
             !model_.profile().is_empty()) {
    return model_.imputer(Freshness::recent);
  }
  if (!imputer_ || imputer_->bounds == model_.bounds()) return {};
  return Imputer{imputer_->filler, imputer_->estimate, model_.bounds()};
}

void LiveFiller::fill_waiting() {
  if (!imputer_) return;
  const Index features = model_.profile().features();
  const MatrixView<double> rows{waiting_.data(), std::ssize(waiting_) / features, features};
  Matrix deviations(has_deviations_ ? rows.rows : 0, features, hole);
  imputer_->impute(rows, deviations, findings_, model_.workers());
  feed_.write(rows, deviations);
  waiting_.clear();
}

}  // namespace snipe::tables
