// The table layer, for the estimators.

#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/tuple.h>

#include "python/convert.hpp"
#include "tables/judge.hpp"
#include "tables/time/time_column.hpp"
#include "tables/workflow.hpp"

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

/// An array, with the tags of its rows, and the places for its fills.
class ArrayFeed final : public tables::Feed {
 public:
  ArrayFeed(tables::Source source, MatrixView<const double> tags, MatrixView<double> filled,
            MatrixView<double> deviations)
      : source_(std::move(source)),
        tags_(tags),
        filled_(filled.data),
        deviations_(deviations.data) {}

  void pass(Need /*need*/, const std::function<bool(const tables::Part&)>& visit) override {
    Index first = 0;
    bool goes_on = true;
    source_([&](MatrixView<const double> rows) {
      goes_on = goes_on && visit({rows, tags_.rows > 0 ? tags_.slice(first, rows.rows) : tags_});
      first += rows.rows;
    });
  }

  void write(MatrixView<const double> rows, MatrixView<const double> deviations) override {
    if (filled_ != nullptr) filled_ = std::copy_n(rows.data, rows.rows * rows.cols, filled_);
    deviations_ = std::copy_n(deviations.data, deviations.rows * deviations.cols, deviations_);
  }

 private:
  tables::Source source_;
  MatrixView<const double> tags_;
  double* filled_;
  double* deviations_;
};

/// The columns and the values of the markers, and the warnings. Only rows that are to be learnt
/// change what the model knows of them.
template <class Rows>
nb::object audit(Table& self, const Rows& samples, bool learns) {
  return to_python(self.use([&](Model& model) {
    const Texts& names = model.plan().feature_names;
    tables::Markers markers = model.markers();
    if (!learns) markers.freeze();
    source_of(model, samples)([&](MatrixView<const double> rows) { markers.see(rows); });
    markers.check(names);
    Report::List found;
    for (const auto& [i, value] : markers.found()) found.emplace_back(Report::List{i, value});
    const Report advice = Report::list(markers.advise(model.markers().found(), names));
    if (learns) model.markers() = std::move(markers);
    return Report(Report::List{found, advice});
  }));
}

template <class Rows>
void partial_fit(Table& self, const Rows& samples) {
  self.use([&](Model& model) {
    source_of(model, samples)([&](MatrixView<const double> rows) { model.learn(rows); });
  });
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

using Count = std::optional<Index>;

/// Learns, or fills, or both. A table that was only learnt is filled too, for its warnings' sake.
/// Returns those, and what validation made of time.
template <class Rows>
nb::object run(Table& self, const Rows& samples, bool learns, const Array<double, 2>& tags,
               const Writable& filled, const Writable& deviations, std::optional<bool> time,
               Count season, Count max_gap) {
  if (season > tables::longest_season) throw std::invalid_argument("the season is too long");
  return to_python(self.use([&](Model& model) {
    ArrayFeed feed(source_of(model, samples), view(tags), writable_view(filled),
                   writable_view(deviations));
    tables::Workflow workflow(
        model, feed, {time, season, {}, max_gap, deviations.size() > 0, true, Freshness::recent});
    if (filled.size() > 0) {
      learns ? workflow.learn_and_fill() : workflow.fill();
    } else {
      workflow.learn();
      model.estimate(Freshness::exact);
      if (model.plan().goal == tables::Goal::fill && time == false && !model.tracker_fills())
        workflow.fill();
    }
    return Report(Report::List{Report::list(workflow.advice()),
                               time_report(workflow.time().value_or(tables::TimeVerdict()))});
  }));
}

/// The instant of each row of labels, as the command line reads it; or none. Also the labels that
/// gave it.
std::pair<NewArray, std::vector<Index>> read_times(const Texts& names, const Texts& labels,
                                                   bool insists) {
  tables::TimeColumn column(names);
  column.see(labels);
  if (insists || column.unreadable().empty())
    return {give(column.tags(labels, true)), column.columns()};
  throw std::invalid_argument(
      "the times cannot be read in " + column.unreadable() +
      "; convert them to dates, or give time=True to take the rows in their order");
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
                        {"history", options.history},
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
      [](const NamedSettings& named, bool fills, bool audits, Index passes, const Texts& bounds,
         const Texts& names, const std::string& grid) {
        tables::Plan plan = plan_of(named, fills);
        plan.audits = audits;
        plan.passes = passes;
        plan.bounds = bounds;
        plan.feature_names = names;
        plan.grid = grid;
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
  module.def("with_validation",
             [](const nb::bytes& saved, Index rank, double error, double column_mean_error,
                Index cells, const std::vector<std::pair<Index, double>>& candidates) {
               Validation found{rank, error, column_mean_error, cells, {}};
               for (const auto& [tried, its_error] : candidates)
                 found.candidates.push_back({tried, its_error});
               Model model = Model::from_bytes({saved.c_str(), saved.size()}, {});
               model.adopt(std::move(found));
               const std::string bytes = model.to_bytes();
               return nb::bytes(bytes.data(), bytes.size());
             });
  module.def("validate", [](const Array<double, 2>& samples, const NamedSettings& named) {
    const Validation result = [&] {
      const ReleasedGil release;
      return tables::validate(plan_of(named, true), view(samples), check_signals);
    }();
    return to_python(report_of(result));
  });
  module.def("read_times", read_times);
  nb::class_<Table> table(module, "Table");
  const auto bind_for = [&]<class Rows>(const Rows* /*kind*/) {
    const auto exact = nb::arg().noconvert();
    table.def("audit", audit<Rows>, exact, nb::arg())
        .def("partial_fit", partial_fit<Rows>, exact)
        .def("run", run<Rows>, exact, nb::arg(), nb::arg(), exact, exact, nb::arg().none(),
             nb::arg().none(), nb::arg().none());
  };
  bind_for(static_cast<Array<double, 2>*>(nullptr));
  bind_for(static_cast<Array<float, 2>*>(nullptr));
  bind_for(static_cast<SparseRows*>(nullptr));
  table.def("time_model", [](Table& self) { return to_python(self.use(form_of)); })
      .def("check_grid",
           [](Table& self, const std::string& grid) {
             self.use([&](Model& m) { m.check_grid(grid); });
           })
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
           [](Table& self, const std::string& path) { self.use([&](Model& m) { m.save(path); }); })
      .def("to_bytes", [](Table& self) {
        const std::string bytes = self.use([](Model& m) { return m.to_bytes(); });
        return nb::bytes(bytes.data(), bytes.size());
      });
}

}  // namespace snipe::python
