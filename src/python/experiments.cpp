#include <future>

#include "python/convert.hpp"
#include "snipe/metrics.hpp"
#include "sweep/experiment.hpp"
#include "sweep/generator.hpp"
#include "sweep/report.hpp"

namespace snipe::python {

namespace {

using Axes = std::vector<std::vector<std::string>>;  ///< Each is a name, and then its values.

std::vector<Experiment> grid_of(const Experiment& base, const Axes& lists, Settings& rest) {
  std::vector<Axis> axes;
  for (const auto& list : lists) axes.push_back({list.at(0), {list.begin() + 1, list.end()}});
  return make_grid(base, axes, rest.execution);
}

/// The sweep runs on a thread of its own, so that this one can hear signals and show progress.
nb::object run_sweep(const Axes& axes, Index trials, const std::vector<double>& reach,
                     Index curve_points, bool each_trial, const std::string& checkpoint,
                     const nb::callable& progress) {
  Settings rest;
  const std::vector<Experiment> grid = grid_of(
      {.trials = trials, .reach = reach, .curve_points = curve_points, .each_trial = each_trial},
      axes, rest);
  std::atomic<Index> done = 0;
  std::atomic<bool> stop = false;
  const SweepControl control{.execution = rest.execution,
                             .progress = [&](Index count, Index) { done = count; },
                             .checkpoint = checkpoint,
                             .stop = &stop};
  std::future<std::vector<Outcome>> outcomes =
      std::async(std::launch::async, [&] { return sweep(grid, control); });
  const auto has_finished = [&] {
    const nb::gil_scoped_release release;
    return outcomes.wait_for(std::chrono::milliseconds(50)) == std::future_status::ready;
  };
  try {
    Index shown = 0;
    for (bool finished = false; !finished;) {
      finished = has_finished();
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      if (done != shown) progress(shown = done, trials * std::ssize(grid));
    }
  } catch (...) {
    stop = true;
    throw;
  }
  Report::List reports;
  for (const Outcome& outcome : outcomes.get()) reports.push_back(report_of(outcome));
  return to_python(reports);
}

nb::tuple run_generate(const Axes& axes, Index trial) {
  Settings rest;
  const Experiment experiment = grid_of({}, axes, rest).at(0);
  Generated made = [&] {
    const nb::gil_scoped_release release;
    return generate(experiment, trial, check_signals);
  }();
  return nb::make_tuple(give(std::move(made.samples)), give(std::move(made.truth)));
}

}  // namespace

void bind_experiments(nb::module_& module) {
  using Basis = const Array<double, 2>&;
  module.def("sweep", run_sweep);
  module.def("generate", run_generate);
  module.def(
      "grassmann_distance", [](Basis a, Basis b) { return grassmann_distance(view(a), view(b)); },
      WithoutGil());
  module.def(
      "principal_angles", [](Basis a, Basis b) { return principal_angles(view(a), view(b)); },
      WithoutGil());
  module.def(
      "coherence", [](Basis basis) { return coherence(view(basis)); }, WithoutGil());
}

}  // namespace snipe::python
