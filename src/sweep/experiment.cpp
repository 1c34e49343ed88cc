#include "sweep/experiment.hpp"

#include <cmath>
#include <map>
#include <stdexcept>

#include "core/options.hpp"

namespace snipe {

namespace {

void check(const DataModel& data) {
  require(data.observed > 0 && data.observed <= 1, "observed", "in (0, 1]", data.observed);
  require(data.noise >= 0 && data.noise <= 1e30, "noise", "from 0 to 1e30", data.noise);
  require(data.decay > 0 && data.decay <= 1, "decay", "in (0, 1]", data.decay);
  require(data.drift >= 0 && data.drift <= 1, "drift", "from 0 to 1", data.drift);
  require(data.jump >= 0, "jump", "0 or more", static_cast<double>(data.jump));
}

}  // namespace

Experiment resolve(const Experiment& experiment) {
  Experiment out = experiment;
  out.options = resolve(experiment.options);
  check(out.data);
  require_count("true_rank", out.data.true_rank, 0, std::min(out.options.features, most_rank));
  require_count("samples", out.samples, 1, Index{1} << 53U);
  require_count("trials", out.trials, 1, (Index{1} << 32U) - 1);
  require_count("curve_points", out.curve_points, 0, 10'000);
  require_count("the number of tolerances", std::ssize(out.reach), 0, most_tolerances);
  for (const double tolerance : out.reach) {
    require(tolerance > 0 && std::isfinite(tolerance), "a tolerance", "positive", tolerance);
  }
  return out;
}

Trials plan_trials(const Experiment& experiment) {
  Trials trials{experiment.data, experiment.samples, std::ssize(experiment.reach), {}, 0, 0, 0,
                nullptr};
  std::copy(experiment.reach.begin(), experiment.reach.end(), trials.tolerances);
  if (experiment.curve_points > 0) {
    trials.curve_step = (trials.samples + experiment.curve_points - 1) / experiment.curve_points;
    trials.curve_points = (trials.samples + trials.curve_step - 1) / trials.curve_step;
  }
  const Index fingerprint = experiment.source ? 1 : 0;
  trials.record_size = record_reach + trials.tolerance_count + trials.curve_points + fingerprint;
  return trials;
}

Settings settings_of(const Experiment& experiment) {
  return {experiment.options, experiment.data, experiment.samples, {}, experiment.precision};
}

std::string describe(const Experiment& experiment) {
  std::string text;
  for (const Setting& setting : all_settings()) {
    if (shapes_experiment(setting))
      text += std::string(setting.name) + "=" + setting.text(settings_of(experiment)) + "\n";
  }
  for (const double tolerance : experiment.reach) text += "reach=" + to_text(tolerance) + "\n";
  return text + "curve_points=" + std::to_string(experiment.curve_points) + "\n";
}

/// `resolve` has reset what a method ignores, except for what is reset here.
std::vector<std::size_t> first_alike(const std::vector<Experiment>& grid) {
  std::map<std::tuple<std::string, Index, bool, const void*>, std::size_t> seen;
  std::vector<std::size_t> first;
  for (const Experiment& point : grid) {
    Experiment plain = point;
    if (plain.options.step_rule == StepRule::greedy) plain.options.step = Options().step;
    if (plain.data.true_rank == plain.options.rank) plain.data.true_rank = 0;
    const void* source = point.source ? &point : nullptr;
    if (const auto* shared = point.source.target<SharedSource>()) source = shared->source.get();
    first.push_back(
        seen.try_emplace({describe(plain), point.trials, point.each_trial, source}, first.size())
            .first->second);
  }
  return first;
}

std::vector<Experiment> make_grid(const Experiment& base, const std::vector<Axis>& axes,
                                  Execution& execution) {
  constexpr std::size_t most_points = 1'000'000;
  std::vector<Experiment> grid{base};
  for (const Axis& axis : axes) {
    const Setting& setting = find_setting(axis.name);
    if (axis.values.empty()) throw std::invalid_argument(axis.name + " has no value");
    if (!shapes_experiment(setting)) {
      if (axis.values.size() > 1) throw std::invalid_argument(axis.name + " takes one value");
      Settings settings{{}, {}, 0, execution};
      setting.set(settings, axis.values[0]);
      execution = settings.execution;
      continue;
    }
    if (grid.size() * axis.values.size() > most_points) {
      throw std::invalid_argument("the grid has more than a million points");
    }
    std::vector<Experiment> finer;
    for (Experiment point : grid) {
      for (const std::string& value : axis.values) {
        Settings settings = settings_of(point);
        setting.set(settings, value);
        point.options = settings.options;
        point.data = settings.data;
        point.samples = settings.samples;
        point.precision = settings.precision;
        finer.push_back(point);
      }
    }
    grid = std::move(finer);
  }
  return grid;
}

}  // namespace snipe
