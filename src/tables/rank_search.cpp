#include "tables/rank_search.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "tables/comparison.hpp"

namespace snipe::tables {

namespace {

/// Hidden cells from which a column can be judged alone.
constexpr double enough_cells = 20;

/// For each column, whether its fills beat its mean. One with few hidden cells borrows from the
/// others' gain. If there is hardly any on the whole, a column must show its own beyond doubt.
std::vector<bool> beats_the_mean(const Holdout& holdout, const Errors& fills, const Errors& means) {
  std::vector<Gain> gains(holdout.scales().size());
  Gain all;
  double total = 0;
  for (std::size_t k = 0; k < holdout.cells().size(); ++k) {
    const double gain = square(means.errors[k]) - square(fills.errors[k]);
    gains[holdout.cells()[k].column].add(gain);
    all.add(gain);
    total += square(means.errors[k]);
  }
  const bool helps = all.sum > std::max(all.standard_error(), total / 50);
  std::vector<bool> beats;
  for (const Gain& own : gains) {
    const double borrowed = std::max(enough_cells - own.count, 0.0);
    beats.push_back(all.count == 0 || (helps ? own.sum + borrowed * all.sum / all.count > 0
                                             : own.sum > 3 * own.standard_error()));
  }
  return beats;
}

/// The root mean square of a column's errors over their deviations, drawn towards all columns'.
std::vector<double> widening_of(const Holdout& holdout, const Errors& fills, const Errors& means) {
  constexpr double most_surprise = 100;  // of one cell: ten deviations
  const std::vector<double> counts = by_column(holdout, [](std::size_t) { return 1.0; });
  std::vector<double> widening = by_column(holdout, [&](std::size_t k) {
    return fills.deviations[k] > 0
               ? std::min(square(fills.errors[k] / fills.deviations[k]), most_surprise)
               : 1;
  });
  const double usual = std::accumulate(widening.begin(), widening.end(), 1.0) /
                       static_cast<double>(holdout.cells().size() + 1);
  const std::vector<bool> beats = beats_the_mean(holdout, fills, means);
  for (std::size_t i = 0; i < widening.size(); ++i)
    widening[i] =
        beats[i] ? std::sqrt((widening[i] + enough_cells * usual) / (counts[i] + enough_cells)) : 0;
  return widening;
}

/// 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48 and so on.
Index next_rung(Index rank) {
  return rank + std::max<Index>(
                    static_cast<Index>(std::bit_floor(static_cast<std::uint64_t>(rank))) / 2, 1);
}

}  // namespace

Verdict search_rank(const Holdout& holdout, Index least, Index most, bool scaled,
                    const std::function<FillProcedure(Index rank)>& procedure) {
  constexpr int patience = 5;  // rungs, to look past a plateau
  const Errors means = holdout.measure_column_means();
  Validation found{
      least, 0, root_mean_square(holdout, means, scaled), std::ssize(reported_cells(holdout)), {}};
  const auto measure = [&](Index rank) {
    Errors errors = holdout.measure(procedure(rank));
    found.candidates.push_back({rank, root_mean_square(holdout, errors, scaled)});
    return errors;
  };

  // Each rung that is no better uses up patience, and one that is worse uses up twice as much.
  Errors best = measure(least);
  Validation::Candidate too_low{least - 1, 0};
  for (Index idle = 0; found.candidates.back().rank < most && idle < patience;) {
    const Validation::Candidate last = found.candidates.back();
    if (last.rank >= usual_rank_limit && (idle > 0 || last.error > 0.9 * too_low.error)) break;
    Errors errors = measure(std::min(next_rung(last.rank), most));
    if (is_measurably_better(holdout, errors, best)) {
      best = std::move(errors);
      found.rank = found.candidates.back().rank;
      too_low = last;
      idle = 0;
    } else {
      idle += is_measurably_better(holdout, best, errors) ? 2 : 1;
    }
  }
  // High ranks are costly to try, and worth it only within a steep step.
  const Errors on_the_rung = best;
  const bool bisects =
      found.rank <= 16 || too_low.error > 1.2 * root_mean_square(holdout, best, scaled);
  while (bisects && found.rank - too_low.rank > 1) {
    const Index rank = (found.rank + too_low.rank) / 2;
    Errors errors = measure(rank);
    if (is_measurably_better(holdout, on_the_rung, errors)) {
      too_low.rank = rank;
    } else {
      found.rank = rank;
      best = std::move(errors);
    }
  }
  std::ranges::sort(found.candidates, {}, &Validation::Candidate::rank);
  found.error = root_mean_square(holdout, best, scaled);
  return {std::move(found), widening_of(holdout, best, means)};
}

}  // namespace snipe::tables
