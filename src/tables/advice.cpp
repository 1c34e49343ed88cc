#include "tables/advice.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "core/message.hpp"

namespace snipe::tables {

namespace {

bool is_usual_marker(double value) {
  for (const double usual : {999.9, 9999.0, 9999.9, 99999.0, 999999.0, 32767.0, 32768.0}) {
    if (std::abs(value) == usual) return true;
  }
  return value == -999 || value == -99.9 || value == -99.99 || value == -999.99;
}

/// How often the first of the sorted values occurs, if it stands apart from the rest; otherwise 0.
template <class Iterator>
Index isolated_count(Iterator first, Iterator last) {
  const Iterator rest = std::find_if(first, last, [&](double x) { return x != *first; });
  if (is_usual_marker(*first)) return rest - first;
  Index distinct = 0;
  for (Iterator k = rest; k != last; ++k) distinct += *k != k[-1] ? 1 : 0;
  const bool apart = distinct >= 5 && std::abs(*rest - *first) > std::abs(last[-1] - *rest) / 2;
  return apart && rest - first >= 2 ? rest - first : 0;
}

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
  if (model.plan().too_sparse_to_sketch && tracker.options().forget == 1) {
    advice.push_back("the table is too sparse for sketch, so " + name_of(tracker.options().method) +
                     " was used, which favours the later rows");
  }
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

Advice advise_on_markers(const RowSample& sample) {
  constexpr std::size_t most_warnings = 3;
  std::map<double, Index> counts;
  for (Index i = 0; i < sample.rows().cols; ++i) {
    std::vector<double> values = observed_values(sample.rows(), i);
    if (values.empty()) continue;
    std::ranges::sort(values);
    counts[values.front()] += isolated_count(values.begin(), values.end());
    if (values.back() != values.front())
      counts[values.back()] += isolated_count(values.rbegin(), values.rend());
  }
  Advice advice;
  for (const auto& [value, count] : counts) {
    if (count < (is_usual_marker(value) ? 1 : 3) || advice.size() == most_warnings) continue;
    advice.push_back("the value " + to_text(value) +
                     " stands apart from the rest; if it marks a missing cell, give --missing=" +
                     to_text(value) + " (in Python, NaN in its place)");
  }
  return advice;
}

Advice advise_on_learning(Model& model) {
  Advice advice = advise_on_markers(model.sample());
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
    const Index total = std::accumulate(counts.begin(), counts.end(), Index{0});
    if (total == 0) return;
    const auto features =
        features_where(std::ssize(counts), [&](Index i) { return counts[i] > 0; });
    advice.push_back(std::to_string(total) + noun + (total > 1 ? "s " : " ") + what + ": in " +
                     list_features(features, names));
  };
  report(findings.wild, " wild cell", "stayed in the table, and out of the model");
  report(
      findings.unlinked, " hole",
      "got the column mean and a wide deviation, as nothing links the column to what the row has");
  report(findings.in_long_gaps, " hole",
         "stayed empty, in gaps longer than the most that was asked for");
  return advice;
}

}  // namespace snipe::tables
