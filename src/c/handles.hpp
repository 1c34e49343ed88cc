// What the files of the C interface share: its handles, its errors and its checks.
#pragma once

#include <map>

#include "core/ensemble.hpp"
#include "core/options.hpp"
#include "core/settings.hpp"
#include "snipe/snipe.h"

// clang-format off
struct snipe_options { snipe::Settings settings; };
struct snipe_batch { snipe::Ensemble ensemble; };
struct snipe_estimate { snipe::Estimate estimate; std::shared_ptr<const snipe::FeatureSplit> split; };
// clang-format on

namespace snipe::c {

/// Turns an exception into a status, and keeps its cause for snipe_last_error.
snipe_status guarded(FunctionRef<> work) noexcept;

/// Checks arguments ahead of a collective call. A failure takes that call's place.
template <class Check>
auto ahead_of(const Collective& processes, Check check) {
  try {
    return check();
  } catch (...) {
    processes.agree([] { throw; });
    throw;
  }
}

template <class T>
T* given(T* pointer, const char* name) {
  if (pointer == nullptr) throw std::invalid_argument(std::string(name) + " is null");
  return pointer;
}

template <class T>
MatrixView<T> rows_at(T* data, Index rows, Index cols, Index ld) {
  require(ld >= cols, "a leading dimension", "at least " + std::to_string(cols),
          static_cast<double>(ld));
  require(rows >= 0, "a count", "0 or more", static_cast<double>(rows));
  return {rows > 0 && cols > 0 ? given(data, "an array") : data, rows, cols, ld};
}

template <class Value>
const Value& named(const std::map<std::string, Value>& choices, const char* name) {
  const auto found = choices.find(given(name, "name"));
  if (found == choices.end())
    throw std::invalid_argument(std::string("nothing is named '") + name + "'");
  return found->second;
}

}  // namespace snipe::c
