#include "tables/judge.hpp"

#include "backends/arithmetic.hpp"
#include "core/options.hpp"
#include "tables/live_filler.hpp"

namespace snipe {

namespace tables {

namespace {

FillProcedure by_filler(const Filler& filler, Index rank, const std::vector<Interval>& bounds,
                        const Workers& workers) {
  return [=, &workers](Matrix& table, Matrix& deviations) {
    const auto fitted = std::make_shared<Filler>(filler);
    fitted->fit(table, rank, workers);
    Findings findings(table.cols());
    Imputer{fitted, nullptr, bounds}.impute(table, deviations, findings, workers);
  };
}

/// A tracker that forgets describes the end of a table, so it fills while it learns.
FillProcedure by_tracker(const Plan& plan, const Workers& workers) {
  return [plan, &workers](Matrix& table, Matrix& /*deviations*/) {
    Model model(plan, workers.poller());
    if (plan.settings.options.forget < 1) {
      LiveFiller live(model);
      live.take(table, {});
      return live.finish();
    }
    for (Index pass = 0; pass < plan.passes; ++pass) {
      in_slices(table.rows(), table.cols(), workers.poller(), [&](Index first, Index count) {
        model.learn(table.view().slice(first, count), pass > 0);
      });
    }
    Findings findings(table.cols());
    model.imputer(Freshness::exact).impute(table, {}, findings, workers);
  };
}

}  // namespace

Verdict judge(const Plan& plan, const Evidence& table, bool by_factors, const Workers& workers) {
  const Options& options = plan.settings.options;
  std::optional<Filler> filler;
  if (by_factors) filler.emplace(table.rows, table.profile, workers);
  const Holdout holdout(table.rows,
                        filler ? filler->scales() : measure_scales(table.rows, table.profile),
                        options.seed, workers, std::clamp<Index>(table.rows.rows / 100, 1, 48));
  const auto procedure = [&](Index rank) {
    if (filler) {
      const Bounds bounds(plan.bound_rules(), plan.feature_names, options.features);
      return by_filler(*filler, rank, bounds.intervals(table.profile), workers);
    }
    Plan fixed = plan;
    fixed.settings.options = plan.task(rank).options;
    fixed.settings.options.forget = std::max(std::pow(options.forget, table.thinning), 1e-3);
    fixed.names_method = true;
    fixed.bounds = plan.bound_rules();
    return by_tracker(fixed, workers);
  };
  const bool open = options.rank == 0;
  return search_rank(holdout, open ? 1 : options.rank,
                     open ? plan.highest_rank(table.rows.rows) : options.rank, options.scale,
                     procedure);
}

Validation validate(const Plan& plan, MatrixView<const double> rows, const Poll& poll) {
  const OwnArithmetic arithmetic;
  const Options& options = plan.settings.options;
  resolve(plan.task(options.rank != 0 ? options.rank : 1).options);
  InputChecker(1, options.features, plan.settings.precision).check(batch_of_one(rows));
  Profile profile(options.features);
  profile.add(rows);
  const Workers workers(plan.settings.execution, poll);
  return judge(plan, {rows, profile}, plan.fills_by_factors(), workers).validation;
}

}  // namespace tables

Validation validate(MatrixView<const double> samples, const Options& options) {
  return tables::validate({.settings = {options, {}, 0, {}}, .names_method = true}, samples, {});
}

}  // namespace snipe
