#include "tables/series/time_choice.hpp"

#include <algorithm>

#include "tables/comparison.hpp"
#include "tables/series/order.hpp"

namespace snipe::tables {

namespace {

/// The table with the fills of factor analysis, if it can be fitted.
Matrix filled_without_time(Matrix table, const std::optional<Filler>& unfitted, Index rank,
                           const Workers& workers) {
  if (!unfitted) return table;
  Filler filler = *unfitted;
  filler.fit(table, rank, workers);
  Findings findings(table.cols());
  filler.impute(table, {}, findings, workers);
  return table;
}

/// The candidates on the same hidden cells.
class Contest {
 public:
  Contest(const Series& series, const std::vector<Scale>& scales, const Profile& profile,
          const Plan& plan, const std::function<Matrix(const Matrix&)>& without_time,
          const Workers& workers)
      : holdout(series.values, scales, plan.settings.options.seed, workers,
                std::clamp<Index>(series.rows() / 30, 1, 256)),
        profile_(profile),
        workers_(workers),
        bounds_(
            Bounds(plan.bound_rules(), plan.feature_names, profile.features()).intervals(profile)) {
    constexpr Index parts = 8;  // of the series, which go to the two halves in turn
    for (Index k = 0; k < holdout.folds(); ++k) {
      Series hidden{holdout.table_of(k), series.steps};
      FirstFills first(hidden, {}, without_time(hidden.values), scales);
      for (const HiddenCell& cell : holdout.cells_of(k))
        probes.push_back({first.gaps.place(cell.row, cell.column),
                          {},
                          0,
                          cell.row * parts / series.rows() % 2 == 1});
      folds_.push_back({std::move(hidden), std::move(first)});
    }
    enter(column_mean, holdout.measure_column_means());
    enter(interpolation, measure([&](Index k, Matrix&) { return folds_[k].first.interpolated; }));
    enter(Candidate::without_time,
          measure([&](Index k, Matrix&) { return folds_[k].first.independent; }));
  }

  /// The model with time, fitted to each fold. The deviations are those that `claimant` gives.
  [[nodiscard]] Errors measure_form(Form form, Care care,
                                    const TimeModel* claimant = nullptr) const {
    return measure([&](Index k, Matrix& deviations) {
      const auto& [series, first] = folds_[k];
      Matrix table = first.guess;
      Matrix unwanted;
      TimeModel(series, table, profile_, form, care, workers_)
          .fill(series, table, unwanted, care, workers_);
      if (claimant == nullptr) return table;
      Matrix start = table;
      claimant->fill(series, start, deviations, {0, 0, care.draws / 2}, workers_);
      first.gaps.grow_with_depth(deviations);
      return table;
    });
  }

  void enter(Candidate candidate, const Errors& measured) {
    errors[candidate] = measured;
    for (std::size_t k = 0; k < probes.size(); ++k) {
      probes[k].errors[candidate] = measured.errors[k];
      probes[k].deviation = measured.deviations[k];
    }
  }

  /// Each cell with the shares that the other half of the series gives.
  [[nodiscard]] Errors measure_blend(const std::vector<Candidate>& candidates) const {
    Errors blended = errors[with_time];
    for (const bool odd : {false, true}) {
      std::vector<Probe> others = probes;
      std::erase_if(others, [&](const Probe& probe) { return probe.in_odd_half == odd; });
      const Blend blend(others, profile_.features(), candidates);
      for (std::size_t k = 0; k < probes.size(); ++k) {
        if (probes[k].in_odd_half == odd)
          blended.errors[k] = blend.mixed(probes[k].place, probes[k].errors);
      }
    }
    return blended;
  }

  Holdout holdout;
  std::vector<Probe> probes;
  std::array<Errors, 4> errors;

 private:
  struct Fold {
    Series series;
    FirstFills first;
  };

  [[nodiscard]] Errors measure(const std::function<Matrix(Index, Matrix&)>& fill) const {
    Index fold = 0;
    return holdout.measure([&](Matrix& table, Matrix& deviations) {
      table = fill(fold, deviations);
      for (const auto& [j, i, shaped] : holdout.cells_of(fold++))
        table(j, i) = std::clamp(table(j, i), bounds_[i].low, bounds_[i].high);
    });
  }

  const Profile& profile_;
  const Workers& workers_;
  std::vector<Interval> bounds_;
  std::vector<Fold> folds_;
};

/// Absolute errors, so that a few storms do not choose the form for all other rows.
double loss_of(const Errors& measured) {
  double sum = 0;
  for (const double error : measured.errors) sum += std::abs(error);
  return sum;
}

/// Tries one change of the form at a time, and enters the best in the contest.
Form choose_form(Contest& contest, Season season, const Profile& profile,
                 const TimeOptions& options) {
  constexpr double least_gain = 0.003;
  constexpr Care little{2, 20, 0};
  Form form{options.season.value_or(0)};
  Errors best = contest.measure_form(form, little);
  const auto attempt = [&](Form other, double gain) {
    Errors errors = contest.measure_form(other, little);
    if (!(loss_of(errors) < (1 - gain) * loss_of(best))) return;
    form = other;
    best = std::move(errors);
  };
  bool has_positive_column = false;
  for (Index i = 0; i < profile.features(); ++i)
    has_positive_column |= profile[i].count > 0 && profile[i].least >= 0;
  if (season.rows != form.season)
    attempt({season.rows}, season.is_beyond_chance ? 0 : 10 * least_gain);
  if (has_positive_column) attempt({form.season, true}, least_gain);
  attempt({form.season, form.takes_roots, true}, least_gain);
  contest.enter(with_time, best);
  return form;
}

void record_errors(const Contest& contest, const Blend& blend, const Errors& blended, bool scaled,
                   TimeVerdict& verdict) {
  const std::vector<std::size_t> reported = reported_cells(contest.holdout);
  verdict.cells = std::ssize(reported);
  verdict.blend_error = root_mean_square(contest.holdout, blended, scaled);
  for (std::size_t c = 0; c < verdict.errors.size(); ++c)
    verdict.errors[c] = root_mean_square(contest.holdout, contest.errors[c], scaled);
  for (const std::size_t k : reported) {
    const ByCandidate shares = blend.shares(contest.probes[k].place);
    for (std::size_t c = 0; c < shares.size(); ++c)
      verdict.shares[c] += shares[c] / static_cast<double>(verdict.cells);
  }
}

/// Against the best blend without time. Only time can fill an empty row, and the hidden cells may
/// include none, so then it is enough not to lose plainly.
bool gains_from_time(const Contest& contest, const Errors& blended, bool has_empty_row) {
  constexpr double plainly = 0.8;  // for tables that are too small to show a gain measurably
  const Errors rival = contest.measure_blend({column_mean, Candidate::without_time});
  return is_measurably_better(contest.holdout, blended, rival) ||
         loss_of(blended) < (has_empty_row ? 1 / plainly : plainly) * loss_of(rival);
}

}  // namespace

TimeChoice choose_time(const Series& sample, const Profile& profile, const Plan& plan, Index rank,
                       const Imputer& independent, const TimeOptions& options,
                       const Workers& workers) {
  const std::vector<Scale> scales = measure_scales(sample.values, profile);
  const Series series = without_wild_cells(sample, scales, independent.filler.get(), workers);
  const Gaps gaps(series);
  const Season season = options.season ? Season{*options.season, *options.season > 0}
                                       : find_season(gaps.interpolated(series.values, scales),
                                                     scales, std::ranges::max(series.ages()) + 1);
  TimeVerdict verdict;
  if (!options.insists) {
    if (!season.is_beyond_chance && !has_memory(series, scales)) return {};
    if (const auto key = options.has_clock ? std::nullopt : sort_key(sample)) {
      verdict.outcome = TimeVerdict::sorted;
      verdict.sort_key = *key;
      return {verdict, nullptr};
    }
  }

  std::optional<Filler> unfitted;
  if (Filler::can_fit(profile.features(), rank)) unfitted.emplace(series.values, profile);
  const auto without_time = [&](const Matrix& table) {
    return filled_without_time(table, unfitted, rank, workers);
  };
  Contest contest(series, scales, profile, plan, without_time, workers);
  verdict.form = choose_form(contest, season, profile, options);
  const std::vector<Candidate> candidates =
      options.insists ? std::vector{interpolation, with_time}
                      : std::vector{column_mean, interpolation, Candidate::without_time, with_time};
  Blend blend(contest.probes, profile.features(), candidates);
  const Errors blended = contest.measure_blend(candidates);

  record_errors(contest, blend, blended, plan.settings.options.scale, verdict);
  if (!options.insists && !gains_from_time(contest, blended, gaps.has_empty_row())) {
    verdict.outcome = TimeVerdict::no_gain;
    return {verdict, nullptr};
  }

  verdict.outcome = TimeVerdict::used;
  Matrix table = series.values;
  Findings findings(table.cols());
  if (independent.filler) independent.impute(table, {}, findings, workers);
  const FirstFills first(series, {}, independent.filler ? table : without_time(table), scales);
  TimeModel model(series, first.guess, profile, verdict.form, full_care, workers);
  // More values make a model surer of itself, so it is the final one whose claims are checked.
  if (options.calibrates) {
    contest.enter(with_time, contest.measure_form(verdict.form, full_care, &model));
    blend.calibrate(contest.probes, contest.measure_blend(candidates).errors);
  }
  return {verdict, std::make_shared<TimeFiller>(scales, std::move(model), std::move(blend))};
}

}  // namespace snipe::tables
