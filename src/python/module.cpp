#include "python/convert.hpp"
#include "snipe/info.hpp"

namespace snipe::python {

namespace {

struct Converter {
  nb::object operator()(std::monostate) const { return nb::none(); }
  nb::object operator()(double number) const {
    return std::isnan(number) ? nb::none() : nb::cast(number);
  }
  /// A name keeps the bytes that it had in its file.
  nb::object operator()(const std::string& text) const {
    return nb::steal(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace"));
  }
  nb::object operator()(const auto& scalar) const { return nb::cast(scalar); }
  nb::object operator()(const Report::List& items) const {
    nb::list list;
    for (const Report& item : items) list.append(to_python(item));
    return list;
  }
  nb::object operator()(const Report::Fields& fields) const {
    nb::dict dict;
    for (const auto& [key, item] : fields) dict[key.c_str()] = to_python(item);
    return dict;
  }
};

}  // namespace

void check_signals() {
  // Taking the GIL can mean a wait for other threads, so it is done seldom.
  thread_local std::chrono::steady_clock::time_point checked;
  if (std::chrono::steady_clock::now() - checked < std::chrono::milliseconds(50)) return;
  const snipe::HostArithmetic arithmetic;
  with_gil([] {
    checked = std::chrono::steady_clock::now();
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
  });
}

nb::object to_python(const Report& report) { return std::visit(Converter(), report.value); }

}  // namespace snipe::python

NB_MODULE(_core, module) {
  using namespace snipe::python;
  nb::set_leak_warnings(false);  // a daemon thread rightly keeps its objects to the end
  nb::register_exception_translator([](const std::exception_ptr& thrown, void*) {
    try {
      std::rethrow_exception(thrown);
    } catch (const std::length_error& error) {
      PyErr_SetString(PyExc_MemoryError, error.what());
    }
  });
  module.def("version", snipe::version);
  module.def("backends", [] { return to_python(snipe::report_of(snipe::backends())); });
  bind_trackers(module);
  bind_tables(module);
  bind_experiments(module);
}
