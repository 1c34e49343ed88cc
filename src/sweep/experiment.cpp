#include "sweep/experiment.hpp"

#include <cmath>
#include <map>
#include <stdexcept>

#include "backends/arithmetic.hpp"
#include "core/ensemble.hpp"
#include "core/options.hpp"
#include "snipe/metrics.hpp"

namespace snipe {

namespace {

class SourceRunner final : public Runner {
 public:
  SourceRunner(const Task& task, const Experiment& experiment, const Trials& trials)
      : task_(task), source_(experiment.source), trials_(trials) {
    task_.count = 1;
  }

  [[nodiscard]] Index width() const override { return 1; }

  void run(Index first, Index count, double* records) override {
    for (Index k = 0; k < count && !is_stopped(); ++k)
      run_one(first + k, records + k * trials_.record_size);
  }

 private:
  [[nodiscard]] bool is_stopped() const { return trials_.stop != nullptr && *trials_.stop; }

  [[nodiscard]] Stream open(Index trial) const {
    Stream stream = as_host([&] { return source_(trial); });
    if (stream.truth.rows() != task_.options.features || !stream.next) {
      throw std::invalid_argument(
          "a source must give samples, and a truth with a row for each of the " +
          std::to_string(task_.options.features) + " features");
    }
    return stream;
  }

  void run_one(Index trial, double* record) const {
    const Stream stream = open(trial);
    Ensemble tracker(task_);
    std::fill_n(record, trials_.record_size, std::nan(""));
    double* const reach = record + record_reach;
    double* const curve = reach + trials_.tolerance_count;
    double error = 1;
    Index measured = 0;  // steps
    const auto measure = [&] {
      measured = tracker.steps();
      if (tracker.counts(0).updated == 0) return;
      error = grassmann_distance(stream.truth, tracker.estimate(0).basis());
      for (Index k = 0; k < trials_.tolerance_count; ++k) {
        if (std::isnan(reach[k]) && error < trials_.tolerances[k]) {
          reach[k] = static_cast<double>(tracker.counts(0).samples);
        }
      }
    };
    Matrix sample(1, task_.options.features);
    for (Index t = 1; t <= trials_.samples; ++t) {
      if (is_stopped()) return;
      as_host([&] { stream.next({sample.data(), static_cast<std::size_t>(sample.cols())}); });
      tracker.update(sample);
      const bool on_curve = trials_.curve_points > 0 && t % trials_.curve_step == 0;
      if (tracker.steps() > measured && (on_curve || trials_.tolerance_count > 0)) measure();
      if (on_curve) curve[t / trials_.curve_step - 1] = error;
    }
    tracker.flush();
    measure();
    if (trials_.curve_points > 0) curve[trials_.curve_points - 1] = error;
    if (tracker.counts(0).updated > 0) record[record_error] = error;
    record[record_coherence] = coherence(stream.truth);
  }

  Task task_;
  std::function<Stream(Index)> source_;
  Trials trials_;
};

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
  trials.record_size = record_reach + trials.tolerance_count + trials.curve_points;
  return trials;
}

Settings settings_of(const Experiment& experiment) {
  return {experiment.options, experiment.data, experiment.samples, {}, experiment.precision};
}

std::string describe(const Experiment& experiment) {
  std::string text;
  for (const Setting& setting : all_settings()) {
    const std::string value = setting.text(settings_of(experiment));
    if (value != setting.text({})) text += std::string(setting.name) + "=" + value + "\n";
  }
  for (const double tolerance : experiment.reach) text += "reach=" + to_text(tolerance) + "\n";
  return text + "curve_points=" + std::to_string(experiment.curve_points) + "\n";
}

std::unique_ptr<Runner> make_source_runner(const Task& task, const Experiment& experiment,
                                           const Trials& trials) {
  return std::make_unique<SourceRunner>(task, experiment, trials);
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
