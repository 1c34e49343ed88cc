// Validation decides whether time helps, in which form, and in what blend.
#pragma once

#include "tables/imputer.hpp"
#include "tables/plan.hpp"
#include "tables/series/time_filler.hpp"

namespace snipe::tables {

/// What a user asks of time.
struct TimeOptions {
  bool insists = false;  ///< Only the model with time and interpolation may fill.
  std::optional<Index> season = {};
  bool has_clock = false;  ///< A column gave the times.
  bool calibrates = true;  ///< Whether deviations will be asked for.
};

struct TimeVerdict {
  enum Outcome { no_order, sorted, no_gain, used };
  Outcome outcome = no_order;
  Index sort_key = 0;
  // If there were hidden cells, in the units of Validation:
  Index cells = 0;
  Form form;
  ByCandidate errors{};
  ByCandidate shares{};    ///< Their means.
  double blend_error = 0;  ///< Of each half of the cells, with the shares from the other.
};

struct TimeChoice {
  TimeVerdict verdict;
  std::shared_ptr<const TimeFiller> filler;  ///< If time is used.
};

/// `rank` is that of the factor model. `independent`, if it has a filler, is that model fitted.
TimeChoice choose_time(const Series& sample, const Profile& profile, const Plan& plan, Index rank,
                       const Imputer& independent, const TimeOptions& options,
                       const Workers& workers);

}  // namespace snipe::tables
