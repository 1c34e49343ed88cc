#include <nanobind/stl/shared_ptr.h>

#include <mutex>

#include "core/ensemble.hpp"
#include "core/options.hpp"
#include "python/convert.hpp"

namespace snipe::python {

namespace {

/// Calls run without the GIL, so they take turns by a lock of their own.
class Trackers {
 public:
  explicit Trackers(Ensemble ensemble) : ensemble_(std::move(ensemble)) {}

  template <class Work>
  auto read(Work work) {
    const nb::gil_scoped_release release;
    const std::lock_guard lock(mutex_);
    return work(std::as_const(ensemble_));
  }

  template <class Work>
  void change(Work work) {
    read([&](const Ensemble&) {
      flushed_.reset();
      work(ensemble_);
    });
  }

  std::shared_ptr<Estimate> flushed_estimate() {
    return read([&](const Ensemble& ensemble) {
      if (!flushed_) flushed_ = std::make_shared<Estimate>(ensemble.flushed_estimate(0));
      return flushed_;
    });
  }

 private:
  Ensemble ensemble_;
  std::shared_ptr<Estimate> flushed_;
  std::mutex mutex_;
};

template <class T>
void update(Trackers& self, const Array<T, 3>& x) {
  const auto length = [&](std::size_t axis) { return static_cast<Index>(x.shape(axis)); };
  const BatchView<T> samples{x.data(),    length(0),   length(1),  length(2),
                             x.stride(0), x.stride(1), x.stride(2)};
  self.change([&](Ensemble& ensemble) { ensemble.update(samples); });
}

template <class T>
using Flat = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

void update_csr(Trackers& self, const Flat<Index>& offsets, const Flat<Index>& indices,
                const Flat<double>& values) {
  const auto span = [](const auto& array) { return std::span(array.data(), array.size()); };
  self.change([&](Ensemble& ensemble) {
    ensemble.update(CsrView<double>{span(offsets), span(indices), span(values)});
  });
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
    const nb::gil_scoped_release release;
    estimate.transform(view(samples), {scores, residuals, anomalies});
  }
  return nb::make_tuple(give(std::move(scores)), give(std::move(residuals)),
                        give(std::move(anomalies)));
}

using Writable = nb::ndarray<double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

void impute(const Estimate& estimate, const Writable& samples, const Writable& deviations) {
  const auto rows = [](const Writable& array) {
    return MatrixView<double>{array.size() > 0 ? array.data() : nullptr,
                              static_cast<Index>(array.shape(0)),
                              static_cast<Index>(array.shape(1))};
  };
  estimate.impute(rows(samples), rows(deviations));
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
      .def("noise_variance", &Estimate::noise_variance)
      .def("observed", &Estimate::observed)
      .def("project", project<double>, nb::arg().noconvert())
      .def("project", project<float>, nb::arg().noconvert())
      .def("impute", impute, nb::arg().noconvert(), nb::arg().noconvert(), WithoutGil());
}

}  // namespace

void bind_trackers(nb::module_& module) {
  bind_estimate(module);
  module.def("method_for_measured_data", [](Index features, Index rank) {
    return name_of(method_for_measured_data(features, rank));
  });
  module.def("create", [](const NamedSettings& named, Index trackers) {
    const Settings settings = parse(named);
    return new Trackers(
        Ensemble({settings.options, settings.precision, trackers, settings.execution}));
  });
  module.def("load", [](const std::string& path, const NamedSettings& named) {
    return new Trackers(Ensemble::load(path, parse(named).execution));
  });
  module.def("from_bytes", [](const nb::bytes& bytes, const NamedSettings& named) {
    return new Trackers(
        Ensemble::from_bytes({bytes.c_str(), bytes.size()}, parse(named).execution));
  });
  nb::class_<Trackers>(module, "Trackers")
      .def("update", update<double>, nb::arg().noconvert())
      .def("update", update<float>, nb::arg().noconvert())
      .def("update_csr", update_csr)
      .def("flush", [](Trackers& self) { self.change([](Ensemble& e) { e.flush(); }); })
      .def("warm_start",
           [](Trackers& self, Index tracker, const Array<double, 2>& basis) {
             self.change([&](Ensemble& e) { e.warm_start(tracker, view(basis)); });
           })
      .def("set_feature_names",
           [](Trackers& self, const std::vector<std::string>& names) {
             self.change([&](Ensemble& e) { e.set_feature_names(names); });
           })
      .def("feature_names",
           [](Trackers& self) {
             return self.read([](const Ensemble& e) { return e.feature_names(); });
           })
      .def("estimate",
           [](Trackers& self, Index k) {
             return self.read([&](const Ensemble& e) { return e.estimate(k); });
           })
      .def("flushed_estimate", &Trackers::flushed_estimate)
      .def("status",
           [](Trackers& self, Index k) {
             return self.read([&](const Ensemble& e) { return name_of(e.status(k)); });
           })
      .def("counts",
           [](Trackers& self, Index k) {
             const Counts c = self.read([&](const Ensemble& e) { return e.counts(k); });
             return nb::make_tuple(c.samples, c.observed, c.updated, c.rejected, c.degenerate);
           })
      .def("size",
           [](Trackers& self) {
             return self.read([](const Ensemble& e) { return e.task().count; });
           })
      .def("settings", [](Trackers& self) { return to_python(self.read(settings_of)); })
      .def("save",
           [](Trackers& self, const std::string& path) {
             self.read([&](const Ensemble& e) { e.save(path); });
           })
      .def("to_bytes", [](Trackers& self) {
        const std::string bytes = self.read([](const Ensemble& e) { return e.to_bytes(); });
        return nb::bytes(bytes.data(), bytes.size());
      });
}

}  // namespace snipe::python
