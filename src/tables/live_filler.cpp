#include "tables/live_filler.hpp"

namespace snipe::tables {

LiveFiller::LiveFiller(Model& model, Visit learn)
    : model_(model),
      learn_(learn ? std::move(learn)
                   : [&model](MatrixView<const double> rows) { model.learn(rows); }),
      findings_(model.profile().features()) {}

bool LiveFiller::take(MatrixView<double> rows, MatrixView<double> deviations) {
  waiting_.push_back({rows, deviations});
  for (Index j = 0; j < rows.rows; ++j) {
    model_.workers().poll();
    learn_(rows.slice(j, 1));
    std::optional<Imputer> newer = newer_imputer();
    if (!newer) continue;
    if (imputer_) fill_waiting(rows.rows - j);
    imputer_ = std::move(newer);
    fill_waiting(rows.rows - j - 1);
  }
  if (imputer_) fill_waiting(0);
  return imputer_.has_value();
}

void LiveFiller::finish() {
  if (imputer_) return;
  imputer_ = model_.imputer(Freshness::exact);
  fill_waiting(0);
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

void LiveFiller::fill_waiting(Index spared) {
  while (!waiting_.empty()) {
    auto& [rows, deviations] = waiting_.front();
    const Index count = rows.rows - (waiting_.size() == 1 ? spared : 0);
    const Index doubted = deviations.rows > 0 ? count : 0;
    imputer_.value().impute(rows.slice(0, count), deviations.slice(0, doubted), findings_,
                            model_.workers());
    if (count < rows.rows) {
      rows = rows.slice(count, rows.rows - count);
      deviations = deviations.slice(doubted, deviations.rows - doubted);
      return;
    }
    waiting_.pop_front();
  }
}

}  // namespace snipe::tables
