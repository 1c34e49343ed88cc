#include <nanobind/stl/optional.h>

#include <future>

#include "backends/threads.hpp"
#include "python/convert.hpp"
#include "snipe/metrics.hpp"
#include "sweep/experiment.hpp"
#include "sweep/generator.hpp"
#include "sweep/report.hpp"
#include "tables/workers.hpp"

namespace snipe::python {

namespace {

using Axes = std::vector<std::vector<std::string>>;  ///< Each is a name, and then its values.

std::vector<Experiment> grid_of(const Experiment& base, const Axes& lists, Settings& rest) {
  std::vector<Axis> axes;
  for (const auto& list : lists) axes.push_back({list.at(0), {list.begin() + 1, list.end()}});
  return make_grid(base, axes, rest.execution);
}

/// A Python object that a thread without the GIL may copy and drop.
std::shared_ptr<nb::object> shared(nb::object object) {
  return {new nb::object(std::move(object)),
          [](const nb::object* held) { with_gil([=] { delete held; }); }};
}

/// Does work of the caller's source, on the sweep's thread.
template <class Work>
void ask_source(Work work) {
  if (!with_gil(work)) throw std::runtime_error("Python is ending");
}

Matrix matrix_of(nb::handle array) {
  return tables::copy_of(view(nb::cast<Array<double, 2>>(array)));
}

/// open(trial, features, samples) gives the truth, and an iterator over arrays of rows.
Stream open_stream(const nb::callable& open, Index trial, Index features, Index samples) {
  Matrix truth;
  std::shared_ptr<nb::object> pieces;
  ask_source([&] {
    const nb::object opened = open(trial, features, samples);
    truth = matrix_of(opened[0]);
    pieces = shared(opened[1]);
  });
  return {truth, [pieces, rows = Matrix(), next = Index{0}](std::span<double> sample) mutable {
            for (; next == rows.rows(); next = 0)
              ask_source([&] { rows = matrix_of(pieces->attr("__next__")()); });
            std::copy_n(&rows(next++, 0), sample.size(), sample.data());
          }};
}

/// Points with the same sizes share a source.
void give_source(std::vector<Experiment>& grid, const nb::callable& open) {
  std::map<std::pair<Index, Index>, SharedSource> sources;
  for (Experiment& point : grid) {
    const Index n = point.options.features;
    const Index samples = point.samples;
    const auto source = [&open, n, samples](Index t) { return open_stream(open, t, n, samples); };
    const SharedSource made{std::make_shared<std::function<Stream(Index)>>(source)};
    point.source = sources.try_emplace({n, samples}, made).first->second;
  }
}

/// The sweep runs on a thread of its own, so that this one can hear signals and show progress.
nb::object run_sweep(const Axes& axes, Index trials, const std::vector<double>& reach,
                     Index curve_points, bool each_trial, const std::string& checkpoint,
                     const nb::callable& progress, const std::optional<nb::callable>& source) {
  Settings rest;
  std::vector<Experiment> grid = grid_of(
      {.trials = trials, .reach = reach, .curve_points = curve_points, .each_trial = each_trial},
      axes, rest);
  if (source) give_source(grid, *source);
  // OpenMP's limit, as threadpoolctl sets it, belongs to this thread and not to the sweep's.
  if (rest.execution.threads == 0) rest.execution.threads = static_cast<int>(wanted_threads({}));
  std::atomic<Index> done = 0;
  std::atomic<bool> stop = false;
  const SweepControl control{.execution = rest.execution,
                             .progress = [&](Index count, Index) { done = count; },
                             .checkpoint = checkpoint,
                             .stop = &stop};
  std::future<std::vector<Outcome>> outcomes =
      std::async(std::launch::async, [&] { return sweep(grid, control); });
  const auto has_finished = [&] {
    const ReleasedGil release;
    return outcomes.wait_for(std::chrono::milliseconds(50)) == std::future_status::ready;
  };
  try {
    Index shown = 0;
    for (bool finished = false; !finished;) {
      finished = has_finished();
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      if (done != shown) progress(shown = done, trials * std::ssize(grid));
    }
  } catch (const std::exception&) {
    stop = true;
    const ReleasedGil release;  // a source needs it to finish
    outcomes.wait();
    throw;
  } catch (...) {
    wait_for_the_end();
  }
  Report::List reports;
  for (const Outcome& outcome : outcomes.get()) reports.push_back(report_of(outcome));
  return to_python(reports);
}

nb::tuple run_generate(const Axes& axes, Index trial) {
  Settings rest;
  const Experiment experiment = grid_of({}, axes, rest).at(0);
  Generated made = [&] {
    const ReleasedGil release;
    return generate(experiment, trial, check_signals);
  }();
  return nb::make_tuple(give(std::move(made.samples)), give(std::move(made.truth)));
}

}  // namespace

void bind_experiments(nb::module_& module) {
  using Basis = const Array<double, 2>&;
  module.def("sweep", run_sweep, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
             nb::arg(), nb::arg().none());
  module.def("generate", run_generate);
  module.def("data_settings", [] {
    std::vector<std::string> names;
    for (const Setting& setting : all_settings()) {
      if (describes_made_up_data(setting)) names.emplace_back(setting.name);
    }
    return names;
  });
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
