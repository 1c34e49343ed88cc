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

/// A table in memory, which is filled in place.
class HeldTable final : public Feed {
 public:
  HeldTable(Matrix& table, const Poll& poll) : table_(table), poll_(poll) {}

  void pass(Need /*need*/, const std::function<bool(const Part&)>& visit) override {
    in_slices(table_.rows(), table_.cols(), poll_,
              [&](Index first, Index count) { visit({table_.view().slice(first, count)}); });
  }
  void write(MatrixView<const double> rows, MatrixView<const double> /*deviations*/) override {
    written_ = std::copy_n(rows.data, rows.rows * rows.cols, written_);
  }

 private:
  Matrix& table_;
  const Poll& poll_;
  double* written_ = table_.data();
};

FillProcedure by_tracker(const Plan& plan, const Workers& workers) {
  return [plan, &workers](Matrix& table, Matrix& /*deviations*/) {
    Model model(plan, workers.poller());
    HeldTable feed(table, workers.poller());
    const Source source = [&](const Visit& visit) {
      feed.pass({}, [&](const Part& part) { return visit(part.rows), true; });
    };
    Findings findings(table.cols());
    model.look_ahead(source);
    if (plan.fills_while_learning()) {
      LiveFiller live(model, feed, false, findings);
      source([&](MatrixView<const double> rows) { live.take(rows); });
      model.profile().require_values();
      return live.finish();
    }
    for (Index pass = 0; pass < plan.passes; ++pass)
      source([&](MatrixView<const double> rows) { model.learn(rows, pass > 0); });
    model.profile().require_values();
    model.imputer(Freshness::exact).impute(table, {}, findings, workers);
  };
}

}  // namespace

Verdict judge(const Plan& plan, const Evidence& table, bool by_factors, const Workers& workers) {
  const Options& options = plan.settings.options;
  std::optional<Filler> filler;
  if (by_factors) filler.emplace(table.rows, table.profile);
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
                     open ? plan.highest_rank(table.rows.rows, table.highest_rank) : options.rank,
                     options.scale, procedure);
}

Validation validate(const Plan& plan, MatrixView<const double> rows, const Poll& poll) {
  const OwnArithmetic arithmetic;
  const Options& options = plan.settings.options;
  resolve(plan.task(options.rank != 0 ? options.rank : 1).options);
  InputChecker(1, options.features, plan.settings.precision).check(batch_of_one(rows));
  Profile profile(options.features);
  profile.add(rows);
  profile.require_values();
  const Workers workers(plan.settings.execution, poll);
  return judge(plan, {rows, profile}, plan.fills_by_factors(), workers).validation;
}

}  // namespace tables

Validation validate(MatrixView<const double> samples, const Options& options) {
  return tables::validate({.settings = {options, {}, 0, {}}, .names_method = true}, samples, {});
}

}  // namespace snipe
