// Between NumPy's arrays and our views. Nothing is copied.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <atomic>
#include <mutex>
#include <thread>

#include "backends/arithmetic.hpp"
#include "core/poll.hpp"
#include "core/report.hpp"
#include "python/gil.hpp"
#include "snipe/views.hpp"

namespace snipe::python {

namespace nb = nanobind;

template <class T, std::size_t Axes>
using Array = nb::ndarray<const T, nb::ndim<Axes>, nb::device::cpu>;
using NewArray = nb::ndarray<nb::numpy, double>;
using NamedSettings = std::map<std::string, std::string>;
using WithoutGil = nb::call_guard<ReleasedGil, OwnArithmetic>;
using InOwnArithmetic = nb::call_guard<OwnArithmetic>;

template <class T>
MatrixView<const T> view(const Array<T, 2>& array) {
  return {array.data(), static_cast<Index>(array.shape(0)), static_cast<Index>(array.shape(1)),
          array.stride(0), array.stride(1)};
}

template <class T>
using Flat = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

template <class T>
std::span<const T> span_of(const Flat<T>& array) {
  return {array.data(), array.size()};
}

/// An array that owns the numbers.
template <class Holder>
NewArray give(Holder numbers, std::initializer_list<std::size_t> shape) {
  auto* const held = new Holder(std::move(numbers));
  const nb::capsule owner(held,
                          [](void* pointer) noexcept { delete static_cast<Holder*>(pointer); });
  return {held->data(), shape, owner};
}

inline NewArray give(Matrix matrix) {
  const auto rows = static_cast<std::size_t>(matrix.rows());
  const auto cols = static_cast<std::size_t>(matrix.cols());
  return give(std::move(matrix), {rows, cols});
}

inline NewArray give(std::vector<double> values) {
  const std::size_t size = values.size();
  return give(std::move(values), {size});
}

inline Settings parse(const NamedSettings& named) {
  Settings settings;
  for (const auto& [name, text] : named) find_tracker_setting(name).set(settings, text);
  return settings;
}

using Writable = nb::ndarray<double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

inline MatrixView<double> writable_view(const Writable& array) {
  return {array.size() > 0 ? array.data() : nullptr, static_cast<Index>(array.shape(0)),
          static_cast<Index>(array.shape(1))};
}

/// Calls run without the GIL, so they take turns by a lock of their own. A signal's handler runs
/// inside a long call, on the thread that has the lock. It may read what is `Whole` at that moment.
template <class Held, bool Whole>
class Guarded {
 public:
  explicit Guarded(Held held) : held_(std::move(held)) {}

  template <class Work>
  auto use(Work work) {
    const ReleasedGil release;
    const OwnArithmetic arithmetic;
    if (user_ == std::this_thread::get_id()) {
      if constexpr (Whole && std::is_invocable_v<Work, const Held&>) return work(held_);
      throw std::runtime_error(
          "a signal's handler has interrupted a call on this object, and cannot do this now; let "
          "it set a flag, and act between two calls");
    }
    const Turn turn(*this);
    return work(held_);
  }

 private:
  class Turn {
   public:
    explicit Turn(Guarded& guarded) : lock_(guarded.mutex_), user_(guarded.user_) {
      user_ = std::this_thread::get_id();
    }
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;
    ~Turn() { user_ = std::thread::id(); }

   private:
    std::lock_guard<std::mutex> lock_;
    std::atomic<std::thread::id>& user_;
  };

  Held held_;
  std::atomic<std::thread::id> user_;
  std::mutex mutex_;
};

/// A poll for calls that run without the GIL. It throws what a signal's handler raises.
void check_signals();

nb::object to_python(const Report& report);

void bind_trackers(nb::module_& module);
void bind_tables(nb::module_& module);
void bind_experiments(nb::module_& module);

}  // namespace snipe::python
