// The table layer, for the estimators.

#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/tuple.h>

#include "python/convert.hpp"
#include "tables/advice.hpp"
#include "tables/judge.hpp"
#include "tables/live_filler.hpp"
#include "tables/series/clock.hpp"

namespace snipe::python {

namespace {

using tables::Freshness;
using tables::Model;
using Texts = std::vector<std::string>;

using Table = Guarded<Model, false>;

tables::Plan plan_of(const NamedSettings& named, bool fills) {
  return {fills ? tables::Goal::fill : tables::Goal::describe, parse(named),
          named.contains("method")};
}

void append(tables::Advice& advice, const tables::Advice& more) {
  advice.insert(advice.end(), more.begin(), more.end());
}

/// The rows in slices of doubles, once all are known to be usable.
template <class T>
tables::Source source_of(const Model& model, MatrixView<const T> rows) {
  InputChecker(1, model.profile().features(), model.plan().settings.precision)
      .check(batch_of_one(rows));
  return [rows](const tables::Visit& visit) {
    const Index most = std::max<Index>(1'000'000 / rows.cols, 1);
    in_slices(rows.rows, rows.cols, check_signals, [&](Index first, Index count) {
      for (const Index end = first + count; first < end; first += most) {
        const MatrixView<const T> part = rows.slice(first, std::min(most, end - first));
        if constexpr (std::is_same_v<T, double>) {
          visit(part);
        } else {
          visit(tables::copy_of(part));
        }
      }
    });
  };
}

/// Offsets, indices and values.
using SparseRows = std::tuple<Flat<Index>, Flat<Index>, Flat<double>>;

tables::Source source_of(const Model& model, const SparseRows& sparse) {
  const Index features = model.profile().features();
  const CsrView<double> rows{span_of(std::get<0>(sparse)), span_of(std::get<1>(sparse)),
                             span_of(std::get<2>(sparse))};
  InputChecker(1, features, model.plan().settings.precision).check(rows);
  return [rows, features](const tables::Visit& visit) {
    const Index most = std::max<Index>(1'000'000 / features, 1);
    for (Index first = 0, count = std::ssize(rows.offsets) - 1; first < count; first += most) {
      Matrix part(std::min(most, count - first), features, tables::hole);
      for (Index j = 0; j < part.rows(); ++j) {
        for (Index k = rows.offsets[first + j]; k < rows.offsets[first + j + 1]; ++k)
          part(j, rows.indices[k]) = rows.values[k];
      }
      check_signals();
      visit(part);
    }
  };
}

template <class T>
tables::Source source_of(const Model& model, const Array<T, 2>& samples) {
  return source_of(model, view(samples));
}

tables::Advice advise(Model& model, const tables::Findings& findings) {
  tables::Advice advice = advise_on_learning(model);
  append(advice, advise_on_unseen(model));
  append(advice, advise_on_findings(findings, model.plan().feature_names));
  return advice;
}

template <class Rows>
tables::Advice fit(Table& self, const Rows& samples) {
  return self.use([&](Model& model) {
    const tables::Source source = source_of(model, samples);
    model.look_ahead(source);
    for (Index pass = 0; pass < model.plan().passes; ++pass)
      source([&](MatrixView<const double> rows) { model.learn(rows, pass > 0); });
    if (model.profile().is_empty()) throw std::invalid_argument("every cell of X is missing");
    model.estimate(Freshness::exact);
    tables::Findings findings(model.profile().features());
    if (model.plan().goal == tables::Goal::fill && !model.tracker_fills()) {
      const tables::Imputer imputer = model.imputer(Freshness::exact);
      source([&](MatrixView<const double> rows) {
        Matrix copy = tables::copy_of(rows);
        imputer.impute(copy, {}, findings, model.workers());
      });
    }
    return advise(model, findings);
  });
}

template <class Rows>
void partial_fit(Table& self, const Rows& samples) {
  self.use([&](Model& model) {
    source_of(model, samples)([&](MatrixView<const double> rows) { model.learn(rows); });
  });
}

tables::Advice fill_while_learning(Table& self, const Writable& samples) {
  return self.use([&](Model& model) {
    model.look_ahead(source_of<double>(model, writable_view(samples)));
    tables::LiveFiller live(model);
    live.take(writable_view(samples), {});
    if (model.profile().is_empty()) throw std::invalid_argument("every cell of X is missing");
    live.finish();
    return advise(model, live.findings());
  });
}

tables::Advice impute_table(Table& self, const Writable& samples, const Writable& deviations) {
  return self.use([&](Model& model) {
    tables::Findings findings(model.profile().features());
    model.imputer(Freshness::recent)
        .impute(writable_view(samples), writable_view(deviations), findings, model.workers());
    return advise_on_findings(findings, model.plan().feature_names);
  });
}

/// Without times, the rows are one series, oldest first.
std::vector<tables::Step> steps_of(const Array<double, 1>& times, Index rows) {
  std::vector<tables::Step> steps(rows, tables::Step::forward);
  tables::Clock clock;
  for (Index j = 0; j < rows && times.size() > 0; ++j) steps[j] = clock.advance(times(j));
  return steps;
}

Report time_report(const tables::TimeVerdict& verdict) {
  Report::Fields errors;
  Report::Fields shares;
  for (std::size_t k = 0; k < verdict.errors.size() && verdict.cells > 0; ++k) {
    errors.emplace_back(tables::candidate_names[k], verdict.errors[k]);
    if (verdict.outcome == tables::TimeVerdict::used)
      shares.emplace_back(tables::candidate_names[k], verdict.shares[k]);
  }
  if (verdict.cells > 0) errors.emplace_back("blend", verdict.blend_error);
  return Report::Fields{{"cells", verdict.cells}, {"errors", errors}, {"shares", shares}};
}

/// A season below 0 is to be found.
nb::tuple fit_series(Table& self, const Array<double, 2>& samples, const Array<double, 1>& times,
                     bool insists, Index season) {
  const auto [advice, report] = self.use([&](Model& model) {
    if (season > tables::longest_season) throw std::invalid_argument("the season is too long");
    const tables::Source source = source_of(model, view(samples));
    model.look_ahead(source, true);
    source([&](MatrixView<const double> rows) { model.learn(rows); });
    if (model.profile().is_empty()) throw std::invalid_argument("every cell of X is missing");
    tables::TimeVerdict verdict;
    if (insists || !model.tracker_fills()) {
      tables::StretchSample sample(model.profile().features(), season);
      sample.add(view(samples), steps_of(times, view(samples).rows));
      verdict = model.learn_time(
          sample, {insists, season < 0 ? std::nullopt : std::optional(season), times.size() > 0});
    }
    return std::pair(advise(model, tables::Findings(0)), time_report(verdict));
  });
  return nb::make_tuple(advice, to_python(report));
}

/// In place. A `max_gap` below 0 is none.
tables::Advice impute_series(Table& self, const Writable& samples, const Writable& deviations,
                             const Array<double, 1>& times, Index max_gap) {
  return self.use([&](Model& model) {
    const MatrixView<double> table = writable_view(samples);
    Index done = 0;
    tables::SeriesStream stream(
        model.series_imputer(),
        {{}, max_gap < 0 ? std::nullopt : std::optional(max_gap), deviations.size() > 0},
        model.workers(), [&](MatrixView<const double> rows, MatrixView<const double> doubts) {
          std::copy_n(rows.data, rows.rows * rows.cols, &table(done, 0));
          if (doubts.rows > 0)
            std::copy_n(doubts.data, rows.rows * rows.cols, &writable_view(deviations)(done, 0));
          done += rows.rows;
        });
    stream.take(table, steps_of(times, table.rows));
    stream.finish();
    return advise_on_findings(stream.findings(), model.plan().feature_names);
  });
}

Report form_of(Model& model) {
  if (!model.time_filler()) return {};
  const auto [season, takes_roots, is_volatile] = model.time_filler()->model().form();
  return Report::Fields{
      {"season", season}, {"square_root", takes_roots}, {"varying_shocks", is_volatile}};
}

/// What an estimator needs to take the place of a model that was loaded.
Report description(Model& model) {
  const Options& options = model.plan().settings.options;
  return Report::Fields{{"features", options.features},
                        {"feature_names", Report::list(model.plan().feature_names)},
                        {"names_method", model.plan().names_method},
                        {"center", options.center},
                        {"scale", options.scale},
                        {"forget", options.forget}};
}

/// A method without arguments, which runs under the lock.
template <class Work>
auto locked(Work work) {
  return [work](Table& self) { return self.use(work); };
}

}  // namespace

void bind_tables(nb::module_& module) {
  module.def(
      "create_table",
      [](const NamedSettings& named, bool fills, Index passes, const Texts& bounds,
         const Texts& names) {
        tables::Plan plan = plan_of(named, fills);
        plan.passes = passes;
        plan.bounds = bounds;
        plan.feature_names = names;
        return new Table(Model(plan, check_signals));
      },
      InOwnArithmetic());
  module.def(
      "load_table",
      [](const std::string& path) { return new Table(Model::load(path, {}, check_signals)); },
      InOwnArithmetic());
  module.def(
      "table_from_bytes",
      [](const nb::bytes& bytes, const NamedSettings& named) {
        return new Table(Model::from_bytes({bytes.c_str(), bytes.size()}, parse(named).execution,
                                           check_signals));
      },
      InOwnArithmetic());
  module.def("validate", [](const Array<double, 2>& samples, const NamedSettings& named) {
    const Validation result = [&] {
      const ReleasedGil release;
      return tables::validate(plan_of(named, true), view(samples), check_signals);
    }();
    return to_python(report_of(result));
  });
  nb::class_<Table>(module, "Table")
      .def("fit", fit<Array<double, 2>>, nb::arg().noconvert())
      .def("fit", fit<Array<float, 2>>, nb::arg().noconvert())
      .def("fit", fit<SparseRows>)
      .def("partial_fit", partial_fit<Array<double, 2>>, nb::arg().noconvert())
      .def("partial_fit", partial_fit<Array<float, 2>>, nb::arg().noconvert())
      .def("partial_fit", partial_fit<SparseRows>)
      .def("fill_while_learning", fill_while_learning, nb::arg().noconvert())
      .def("impute", impute_table, nb::arg().noconvert(), nb::arg().noconvert())
      .def("fit_series", fit_series)
      .def("impute_series", impute_series, nb::arg().noconvert(), nb::arg().noconvert(), nb::arg(),
           nb::arg())
      .def("time_model", [](Table& self) { return to_python(self.use(form_of)); })
      .def("merge",
           [](Table& self, Table& other) {
             Model copy = other.use([](const Model& m) { return m; });
             self.use([&](Model& m) { m.merge(std::move(copy)); });
           })
      .def("estimate", locked([](Model& m) { return m.estimate(Freshness::recent); }))
      .def("rank", locked([](Model& m) { return m.tracker(Freshness::recent).options().rank; }))
      .def("method",
           locked([](Model& m) { return name_of(m.tracker(Freshness::recent).options().method); }))
      .def("samples", locked([](Model& m) { return m.samples(); }))
      .def("description", [](Table& self) { return to_python(self.use(description)); })
      .def("validation",
           [](Table& self) {
             return to_python(self.use([](Model& m) {
               m.tracker(Freshness::recent);
               return m.verdict() ? report_of(m.verdict()->validation) : Report();
             }));
           })
      .def("save",
           [](Table& self, const std::string& path) {
             self.use([&](Model& m) { m.save(path, Freshness::exact); });
           })
      .def("to_bytes", [](Table& self) {
        const std::string bytes = self.use([](Model& m) { return m.to_bytes(); });
        return nb::bytes(bytes.data(), bytes.size());
      });
}

}  // namespace snipe::python
