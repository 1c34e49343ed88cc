#include "tables/series/series_stream.hpp"

#include <algorithm>

#include "core/input.hpp"
#include "tables/series/stretch_sample.hpp"

namespace snipe::tables {

SeriesStream::SeriesStream(SeriesImputer imputer, const StreamOptions& options,
                           const Workers& workers, Sink sink)
    : imputer_(std::move(imputer)),
      options_(options),
      workers_(workers),
      sink_(std::move(sink)),
      features_(std::ssize(imputer_.independent.bounds)),
      findings_(features_),
      earlier_holes_(features_, 0) {}

SeriesStream::Pace SeriesStream::pace() const {
  constexpr Index live_past = 32;
  if (options_.delay) {
    const Index step = std::max<Index>(*options_.delay / 4, 1);
    return {step, *options_.delay + 1 - step, live_past};
  }
  const Index step = rows_at_a_time(features_, 0);
  const Index margin = imputer_.timed ? std::max(step / 8, 4 * imputer_.timed->model().reach()) : 0;
  return {step, std::max(margin, options_.max_gap.value_or(0)), margin};
}

void SeriesStream::take(MatrixView<const double> rows, std::span<const Step> steps) {
  InputChecker(1, features_, Precision::float64).check(batch_of_one(rows));
  const auto [step, ahead, behind] = pace();
  for (Index j = 0; j < rows.rows; ++j) {
    append_rows(values_, rows.slice(j, 1));
    steps_.push_back(steps[j]);
    if (waiting() - step >= ahead) emit(step);
  }
}

void SeriesStream::finish() {
  if (waiting() > 0) emit(waiting());
}

void SeriesStream::emit(Index count) {
  workers_.poll();
  const Index held = std::ssize(steps_);
  const MatrixView<const double> given{values_.data(), held, features_};
  latest_.resize(values_.size(), hole);
  Matrix filled = copy_of(given);
  Matrix deviations(options_.has_deviations ? held : 0, features_);
  const std::vector<Interval>& bounds = imputer_.independent.bounds;
  fill({done_, count}, filled, deviations);
  for (Index j = done_; j < done_ + count; ++j) {
    for (Index i = 0; i < features_; ++i) {
      const bool is_hole = std::isnan(given(j, i));
      filled(j, i) =
          is_hole ? std::clamp(filled(j, i), bounds[i].low, bounds[i].high) : given(j, i);
      if (options_.has_deviations && (!is_hole || std::isnan(filled(j, i))))
        deviations(j, i) = is_hole ? hole : 0;
    }
  }
  sink_(filled.view().slice(done_, count),
        options_.has_deviations ? deviations.view().slice(done_, count) : MatrixView<double>());
  done_ += count;
  const Index kept = pace().behind + (imputer_.timed ? imputer_.timed->model().reach() : 0);
  forget(std::max<Index>(done_ - kept, 0));
}

void SeriesStream::fill(Run rows, Matrix& filled, Matrix& deviations) {
  const bool needs_work = std::ranges::any_of(
      std::span(values_).subspan(rows.first * features_, rows.count * features_),
      [](double x) { return std::isnan(x); });
  if (!needs_work && options_.delay) return;
  Window window{{filled, steps_},
                copy_of<double>({latest_.data(), filled.rows(), features_}),
                std::max<Index>(done_ - pace().behind, 0),
                earlier_holes_};
  const Imputer& independent = imputer_.independent;
  if (!imputer_.timed) {
    independent.impute(filled.view().slice(rows.first, rows.count),
                       options_.has_deviations ? deviations.view().slice(rows.first, rows.count)
                                               : MatrixView<double>(),
                       findings_, workers_);
  } else {
    Findings superseded(features_);
    if (independent.filler)
      independent.impute(filled.view().slice(done_, waiting()), {}, superseded, workers_);
    imputer_.timed->fill(window, independent.filler.get(), filled, deviations, rows, findings_,
                         workers_);
    std::copy_n(window.latest.data(), latest_.size(), latest_.begin());
  }
  if (options_.max_gap) leave_long_gaps(window.given, rows, filled);
}

void SeriesStream::leave_long_gaps(const Series& given, Run rows, Matrix& filled) {
  const Gaps gaps(given, earlier_holes_);
  for (const Gap& gap : gaps.all()) {
    if (gap.length() <= options_.max_gap) continue;
    for (Index j = std::max(gap.first, rows.first); j < std::min(gap.end, rows.first + rows.count);
         ++j) {
      filled(j, gap.column) = hole;
      ++findings_.in_long_gaps[gap.column];
    }
  }
}

void SeriesStream::forget(Index count) {
  for (Index j = 0; j < count; ++j) {
    for (Index i = 0; i < features_; ++i) {
      const Index before = steps_[j] == cut ? 0 : earlier_holes_[i];
      earlier_holes_[i] = std::isnan(values_[j * features_ + i]) ? before + 1 : 0;
    }
  }
  values_.erase(values_.begin(), values_.begin() + count * features_);
  latest_.erase(latest_.begin(), latest_.begin() + count * features_);
  steps_.erase(steps_.begin(), steps_.begin() + count);
  done_ -= count;
}

}  // namespace snipe::tables
