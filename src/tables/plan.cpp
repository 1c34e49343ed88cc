#include "tables/plan.hpp"

#include "core/options.hpp"
#include "tables/filler.hpp"
#include "tables/rank_search.hpp"

namespace snipe::tables {

namespace {

/// For measured data: refit, unless the table is too wide for its memory. Rank 0 is unknown.
Method method_for_measured_data(Index features, Index rank) {
  constexpr Index typical_rank = 10;
  constexpr double most_bytes = 512e6;
  rank = rank > 0 ? std::min(rank, most_rank) : typical_rank;
  const Index window = resolve({.features = rank, .rank = rank, .method = Method::refit}).window;
  const auto bytes_a_feature = static_cast<double>(12 * window + 8 * (rank + 2) * (rank + 4));
  return static_cast<double>(features) * bytes_a_feature <= most_bytes ? Method::refit
                                                                       : Method::snipe_memory;
}

}  // namespace

bool Plan::fills_by_factors() const {
  const Options& o = settings.options;
  const bool sizes_blocks = goal == Goal::fill && (o.block != 0 || o.window != 0);
  return !names_method && o.center && o.forget == 1 && !sizes_blocks &&
         Filler::can_fit(o.features, o.rank > 0           ? o.rank
                                     : goal == Goal::fill ? usual_rank_limit / 2
                                                          : usual_rank_limit);
}

Task Plan::task(Index rank) const {
  Options options = settings.options;
  options.rank = rank;
  if (!names_method) {
    const bool tracker_fills = goal == Goal::fill && !fills_by_factors();
    options.method =
        tracker_fills ? method_for_measured_data(options.features, rank) : Method::sketch;
  }
  return {options, settings.precision, 1, settings.execution};
}

Index Plan::highest_rank(Index rows, Index limit) const {
  const Options options = task(1).options;
  Index highest = std::clamp<Index>(std::min(rows, options.features) - 1, 1, limit);
  while ((highest > usual_rank_limit || fills_by_factors()) &&
         !Filler::can_fit(options.features, highest))
    --highest;
  // A sketch sets memory aside for holes, as the square of its rank for each feature.
  if (options.method == Method::sketch)
    return std::min(
        highest,
        std::max<Index>(std::lround(std::sqrt(2e7 / static_cast<double>(options.features))), 10));
  if (options.block > 0 && options.method != Method::refit)
    highest = std::min(highest, options.block);
  return options.window > 1 ? std::min(highest, options.window / 2) : highest;
}

std::vector<std::string> Plan::bound_rules() const {
  std::vector<std::string> rules = bounds;
  if (!names_method) rules.insert(rules.begin(), "auto");
  return rules;
}

}  // namespace snipe::tables
