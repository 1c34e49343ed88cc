#include "tables/advice.hpp"

#include <algorithm>

#include "tables/message.hpp"

namespace snipe::tables {

namespace {

template <class Test>
std::vector<Index> features_where(Index features, Test test) {
  std::vector<Index> found;
  for (Index i = 0; i < features; ++i) {
    if (test(i)) found.push_back(i);
  }
  return found;
}

Advice left_missing(const std::vector<Index>& unseen, const std::vector<std::string>& names) {
  if (unseen.empty()) return {};
  return {"never observed, so left missing: " + list_features(unseen, names)};
}

void advise_on_options(const Plan& plan, const Options& used, Advice& advice) {
  for (const Setting& setting : all_settings()) {
    const std::string asked = setting.text(plan.settings);
    if (setting.topic != Topic::method || asked == setting.text({}) ||
        asked == setting.text({used, {}, 0, {}}) || setting.name == "method" ||
        (setting.name == "spare" && used.method == Method::sketch))
      continue;
    advice.push_back(flag_of(setting.name) + " has no effect on the method " +
                     name_of(used.method) + "; --method chooses another");
  }
}

/// In a field, each point's spread is near that of the next.
bool is_one_field(const std::vector<double>& spreads) {
  Index smooth = 0;
  for (std::size_t i = 1; i < spreads.size(); ++i)
    smooth += std::max(spreads[i], spreads[i - 1]) <= 4 * std::min(spreads[i], spreads[i - 1]);
  return spreads.size() >= 20 && 4 * smooth >= 3 * std::ssize(spreads);
}

void advise_on_units(const Model& model, Advice& advice) {
  constexpr double widely = 30;
  constexpr double rounding = 1e-13;
  std::vector<double> spreads(model.profile().features());
  for (Index i = 0; i < std::ssize(spreads); ++i)
    spreads[i] = scale_within(model.sample().rows(), i, {}).spread;
  const Index most = std::ranges::max_element(spreads) - spreads.begin();
  Index least = most;
  for (Index i = 0; i < std::ssize(spreads); ++i) {
    if (spreads[i] > rounding * spreads[most] && spreads[i] < spreads[least]) least = i;
  }
  if (spreads[most] <= widely * spreads[least]) return;
  const std::vector<std::string>& names = model.plan().feature_names;
  if (names.empty() && is_one_field(spreads)) return;
  advice.push_back(list_features({most}, names) + " varies " +
                   rounded(spreads[most] / spreads[least], 3) + " times as much as " +
                   list_features({least}, names) +
                   "; if the columns have different units, give --scale (in Python, scale=True)");
}

void advise_on_tracker(Model& model, Advice& advice) {
  const Ensemble& tracker = model.tracker(Freshness::recent);
  const Counts counts = tracker.counts(0);
  if (counts.rejected + counts.degenerate > counts.updated + 1) {
    advice.push_back("only " + std::to_string(counts.updated) + " blocks moved the estimate; " +
                     std::to_string(counts.rejected) + " were rejected, and " +
                     std::to_string(counts.degenerate) + " empty or of too low a rank");
  }
  if (std::isnan(model.estimate(Freshness::recent)->explained_variance()[0]))
    advice.emplace_back(
        "one block of the power method cannot tell the variances; give more samples, or a smaller "
        "block");
  if (!tracker.options().scale) advise_on_units(model, advice);
}

void advise_on_verdict(const Model& model, const Verdict& verdict, bool by_factors,
                       Advice& advice) {
  const Validation& measured = verdict.validation;
  if (measured.cells == 0) return advice.push_back("there are too few cells to validate the fit");
  if (measured.error >= 0.99 * measured.column_mean_error && measured.error > 0) {
    advice.emplace_back(
        "the fills are no better than the column mean: the columns say little about each other at "
        "this rank");
  }
  const Profile& profile = model.profile();
  if (measured.candidates.size() > 1 && measured.rank == measured.candidates.back().rank &&
      measured.rank >= usual_rank_limit && measured.rank + 1 < profile.features() &&
      measured.error < 0.9 * measured.candidates.end()[-2].error) {
    advice.emplace_back(
        "the error was still falling at the highest rank that could be tried; give a higher one");
  }
  const std::vector<Index> distrusted = features_where(profile.features(), [&](Index i) {
    return by_factors && verdict.widening[i] == 0 && profile[i].least < profile[i].most &&
           profile[i].count < static_cast<double>(model.samples());
  });
  if (!distrusted.empty()) {
    advice.push_back(
        "filled with the column mean, which did as well as the model on hidden cells: " +
        list_features(distrusted, model.plan().feature_names));
  }
}

}  // namespace

Advice advise_on_learning(Model& model) {
  Advice advice;
  if (model.time_filler()) return advice;
  advise_on_options(model.plan(), model.tracker(Freshness::recent).options(), advice);
  const bool by_factors = model.plan().goal == Goal::fill && !model.tracker_fills();
  if (!by_factors) advise_on_tracker(model, advice);
  if (const auto& verdict = model.verdict()) advise_on_verdict(model, *verdict, by_factors, advice);
  return advice;
}

Advice advise_on_unseen(const Profile& profile, const std::vector<std::string>& names) {
  return left_missing(
      features_where(profile.features(), [&](Index i) { return profile[i].count == 0; }), names);
}

Advice advise_on_unseen(Model& model) {
  const std::vector<std::string>& names = model.plan().feature_names;
  if (!model.tracker_fills() || model.time_filler())
    return advise_on_unseen(model.profile(), names);
  const auto estimate = model.estimate(Freshness::recent);
  return left_missing(
      features_where(model.profile().features(), [&](Index i) { return !estimate->observed()[i]; }),
      names);
}

Advice advise_on_findings(const Findings& findings, const std::vector<std::string>& names) {
  Advice advice;
  const auto report = [&](const std::vector<Index>& counts, const char* noun, const char* what) {
    const std::string text = count_in_features(counts, noun, what, names);
    if (!text.empty()) advice.push_back(text);
  };
  report(findings.wild, "wild cell", "stayed in the table, and out of the model");
  report(
      findings.unlinked, "hole",
      "got the column mean and a wide deviation, as nothing links the column to what the row has");
  report(findings.in_long_gaps, "hole",
         "stayed empty, in gaps longer than the most that was asked for");
  return advice;
}

}  // namespace snipe::tables
