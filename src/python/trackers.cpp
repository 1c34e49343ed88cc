#include "core/ensemble.hpp"
#include "core/estimate_access.hpp"
#include "python/convert.hpp"
#include "tables/imputer.hpp"

namespace snipe::python {

namespace {

using Trackers = Guarded<Ensemble, true>;

template <class AnyArray>
bool is_on_device(const AnyArray& array) {
  const int type = array.device_type();
  if (type == nb::device::cpu::value || type == nb::device::cuda_host::value) return false;
  if (type == nb::device::cuda::value || type == nb::device::cuda_managed::value) return true;
  throw std::invalid_argument("an array must be on the host or on a CUDA device");
}

template <class AnyArray>
std::string shape_of(const AnyArray& array) {
  std::string text;
  for (std::size_t axis = 0; axis < array.ndim(); ++axis)
    text += (axis > 0 ? ", " : "") + std::to_string(array.shape(axis));
  return "(" + text + ")";
}

/// An axis that the array lacks is repeated: one sample, and the same samples for all trackers.
template <class T>
BatchView<T> batch_view(const Ensemble& ensemble, const nb::ndarray<nb::ro>& x,
                        const Flat<Index>& counts) {
  const std::size_t axes = x.ndim();
  if (axes < 1 || axes > 3)
    throw std::invalid_argument("expected (trackers, samples, features), not " + shape_of(x));
  Index lengths[3] = {ensemble.task().count, 1, 0};
  Index steps[3] = {};
  for (std::size_t axis = 0; axis < axes; ++axis) {
    lengths[3 - axes + axis] = static_cast<Index>(x.shape(axis));
    steps[3 - axes + axis] = x.stride(axis);
  }
  return {static_cast<const T*>(x.data()),
          lengths[0],
          lengths[1],
          lengths[2],
          steps[0],
          steps[1],
          steps[2],
          is_on_device(x),
          span_of(counts)};
}

/// Calls work(ensemble, view), for a view in the array's precision.
template <class Work>
void with_samples(Trackers& self, const nb::ndarray<nb::ro>& x, const Flat<Index>& counts,
                  Work work) {
  const bool single = x.dtype() == nb::dtype<float>();
  if (!single && x.dtype() != nb::dtype<double>())
    throw nb::type_error("samples on a GPU must be float32 or float64");
  self.use([&](Ensemble& e) {
    single ? work(e, batch_view<float>(e, x, counts)) : work(e, batch_view<double>(e, x, counts));
  });
}

void update_dense(Trackers& self, const nb::ndarray<nb::ro>& x, const Flat<Index>& counts) {
  with_samples(self, x, counts,
               [](Ensemble& e, const auto& view) { e.update(view, check_signals); });
}

/// Null if the array was not given.
void* place_in(const nb::ndarray<>& array, const std::string& name, nb::dlpack::dtype type,
               const std::vector<Index>& shape) {
  if (!array.is_valid()) return nullptr;
  bool fits = array.dtype() == type && array.ndim() == shape.size();
  std::string wanted;
  Index step = 1;
  for (std::size_t axis = shape.size(); axis-- > 0; step *= shape[axis]) {
    wanted.insert(0, (axis > 0 ? ", " : "") + std::to_string(shape[axis]));
    fits = fits && static_cast<Index>(array.shape(axis)) == shape[axis] &&
           (shape[axis] == 1 || array.size() == 0 || array.stride(axis) == step);
  }
  if (fits) return array.data();
  throw std::invalid_argument(name + " must be a C-contiguous array of " +
                              (type == nb::dtype<int>() ? "int" : "float") +
                              std::to_string(type.bits) + " with the shape (" + wanted + ")");
}

/// It waits, since DLPack does not order the owner's later work behind ours.
void read(Trackers& self, const nb::ndarray<>& bases, const nb::ndarray<>& means,
          const nb::ndarray<>& statuses) {
  bool on_device = false;
  bool on_host = false;
  for (const auto* array : {&bases, &means, &statuses}) {
    if (array->is_valid()) (is_on_device(*array) ? on_device : on_host) = true;
  }
  if (on_device && on_host)
    throw std::invalid_argument("the arrays must be all on the host or all on the GPU");
  self.use([&](Ensemble& ensemble) {
    const Options& options = ensemble.options();
    const Index count = ensemble.task().count;
    const auto type =
        ensemble.task().precision == Precision::float32 ? nb::dtype<float>() : nb::dtype<double>();
    ensemble.read({place_in(bases, "bases", type, {count, options.features, options.rank}),
                   place_in(means, "means", type, {count, options.features}),
                   static_cast<Status*>(place_in(statuses, "statuses", nb::dtype<int>(), {count}))},
                  on_device);
    ensemble.wait();
  });
}

void transform_all(Trackers& self, const nb::ndarray<nb::ro>& x, const Flat<Index>& counts,
                   const nb::ndarray<>& scores) {
  with_samples(self, x, counts, [&](const Ensemble& e, const auto& view) {
    const std::vector<Index> shape{view.trackers, view.samples, e.options().rank};
    e.transform(view, static_cast<double*>(place_in(scores, "scores", nb::dtype<double>(), shape)),
                check_signals);
  });
}

void impute_all(Trackers& self, const nb::ndarray<nb::ro>& x, const Flat<Index>& counts,
                const nb::ndarray<>& filled) {
  with_samples(self, x, counts, [&]<class T>(const Ensemble& e, const BatchView<T>& view) {
    const std::vector<Index> shape{view.trackers, view.samples, view.features};
    e.impute(view, static_cast<T*>(place_in(filled, "filled", nb::dtype<T>(), shape)),
             check_signals);
  });
}

void update_csr(Trackers& self, const Flat<Index>& offsets, const Flat<Index>& indices,
                const Flat<double>& values, const Flat<Index>& counts) {
  self.use([&](Ensemble& ensemble) {
    ensemble.update(
        CsrView<double>{span_of(offsets), span_of(indices), span_of(values), span_of(counts)},
        check_signals);
  });
}

void merge(Trackers& self, Trackers& other) {
  const Ensemble copy = other.use([](const Ensemble& e) { return e; });
  self.use([&](Ensemble& e) { e.merge(copy); });
}

Report settings_of(const Ensemble& ensemble) {
  const Task& task = ensemble.task();
  const Settings settings{task.options, {}, 0, task.execution, task.precision};
  Report::Fields fields;
  for (const Setting& setting : all_settings()) {
    if (setting.topic != Topic::data)
      fields.emplace_back(setting.name, report_of(setting, settings));
  }
  return fields;
}

template <class T>
nb::tuple project(const Estimate& estimate, const Array<T, 2>& samples) {
  Matrix scores(view(samples).rows, estimate.basis().cols());
  std::vector<double> residuals(samples.shape(0));
  std::vector<double> anomalies(samples.shape(0));
  {
    const ReleasedGil release;
    const OwnArithmetic arithmetic;
    const MatrixView<const T> rows = view(samples);
    InputChecker(1, estimate.basis().rows(), Precision::float64).check(batch_of_one(rows));
    in_slices(rows.rows, rows.cols, check_signals, [&](Index first, Index count) {
      estimate.transform(rows.slice(first, count), {scores.view().slice(first, count),
                                                    std::span(residuals).subspan(first, count),
                                                    std::span(anomalies).subspan(first, count)});
    });
  }
  return nb::make_tuple(give(std::move(scores)), give(std::move(residuals)),
                        give(std::move(anomalies)));
}

NewArray log_likelihoods(const Estimate& estimate, const Array<double, 2>& samples) {
  std::vector<double> logs;
  {
    const ReleasedGil release;
    const OwnArithmetic arithmetic;
    const MatrixView<const double> rows = view(samples);
    in_slices(rows.rows, rows.cols, check_signals, [&](Index first, Index count) {
      for (const double log : EstimateAccess::log_likelihoods(estimate, rows.slice(first, count)))
        logs.push_back(log);
    });
  }
  return give(std::move(logs));
}

void impute(const Estimate& estimate, const Writable& samples, const Writable& deviations) {
  const tables::Imputer imputer{nullptr, std::make_shared<Estimate>(estimate),
                                std::vector<tables::Interval>(estimate.basis().rows())};
  tables::Findings findings(estimate.basis().rows());
  imputer.impute(writable_view(samples), writable_view(deviations), findings,
                 tables::Workers({}, check_signals));
}

void bind_estimate(nb::module_& module) {
  const auto array_of = [](auto getter) {
    return [getter](const Estimate& e) { return give((e.*getter)()); };
  };
  nb::class_<Estimate>(module, "Estimate")
      .def("basis", array_of(&Estimate::basis))
      .def("mean", array_of(&Estimate::mean))
      .def("scale", array_of(&Estimate::scale))
      .def("explained_variance", array_of(&Estimate::explained_variance))
      .def("explained_variance_ratio", array_of(&Estimate::explained_variance_ratio))
      .def("singular_values", array_of(&Estimate::singular_values))
      .def("history", array_of(&Estimate::history))
      .def("noise_variance", &Estimate::noise_variance)
      .def("state", EstimateAccess::state_of)
      .def_static("from_state", EstimateAccess::from_state)
      .def("log_likelihoods", log_likelihoods)
      .def("project", project<double>, nb::arg().noconvert())
      .def("project", project<float>, nb::arg().noconvert())
      .def("impute", impute, nb::arg().noconvert(), nb::arg().noconvert(), WithoutGil());
}

}  // namespace

void bind_trackers(nb::module_& module) {
  bind_estimate(module);
  module.def(
      "create",
      [](const NamedSettings& named, Index trackers) {
        const Settings settings = parse(named);
        return new Trackers(
            Ensemble({settings.options, settings.precision, trackers, settings.execution}));
      },
      InOwnArithmetic());
  module.def(
      "load",
      [](const std::string& path, const NamedSettings& named) {
        return new Trackers(Ensemble::load(path, parse(named).execution));
      },
      InOwnArithmetic());
  module.def(
      "from_bytes",
      [](const nb::bytes& bytes, const NamedSettings& named) {
        return new Trackers(
            Ensemble::from_bytes({bytes.c_str(), bytes.size()}, parse(named).execution));
      },
      InOwnArithmetic());
  nb::class_<Trackers>(module, "Trackers")
      .def("update", update_dense, nb::arg().noconvert(), nb::arg())
      .def("transform", transform_all, nb::arg().noconvert(), nb::arg(), nb::arg().noconvert())
      .def("impute", impute_all, nb::arg().noconvert(), nb::arg(), nb::arg().noconvert())
      .def("merge", merge)
      .def("read", read, nb::arg().noconvert().none(), nb::arg().noconvert().none(),
           nb::arg().noconvert().none())
      .def("update_csr", update_csr)
      .def("flush", [](Trackers& self) { self.use([](Ensemble& e) { e.flush(); }); })
      .def("warm_start",
           [](Trackers& self, Index tracker, const Array<double, 2>& basis) {
             self.use([&](Ensemble& e) { e.warm_start(tracker, view(basis)); });
           })
      .def("estimate",
           [](Trackers& self, Index k) {
             return self.use([&](const Ensemble& e) { return e.estimate(k); });
           })
      .def("status",
           [](Trackers& self, Index k) {
             return self.use([&](const Ensemble& e) { return name_of(e.status(k)); });
           })
      .def("counts",
           [](Trackers& self, Index k) {
             const Counts c = self.use([&](const Ensemble& e) { return e.counts(k); });
             return nb::make_tuple(c.samples, c.observed, c.updated, c.rejected, c.degenerate);
           })
      .def(
          "size",
          [](Trackers& self) { return self.use([](const Ensemble& e) { return e.task().count; }); })
      .def("features",
           [](Trackers& self) {
             return self.use([](const Ensemble& e) { return e.options().features; });
           })
      .def("is_automatic",
           [](Trackers& self) {
             return self.use([](const Ensemble& e) { return e.task().is_automatic; });
           })
      .def("settings", [](Trackers& self) { return to_python(self.use(settings_of)); })
      .def("save",
           [](Trackers& self, const std::string& path) {
             self.use([&](const Ensemble& e) { e.save(path); });
           })
      .def("to_bytes", [](Trackers& self) {
        const std::string bytes = self.use([](const Ensemble& e) { return e.to_bytes(); });
        return nb::bytes(bytes.data(), bytes.size());
      });
}

}  // namespace snipe::python
