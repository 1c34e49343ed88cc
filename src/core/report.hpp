// Results as a tree of named values, which front ends turn into JSON, tables or Python objects.
#pragma once

#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "core/settings.hpp"
#include "snipe/info.hpp"
#include "snipe/validation.hpp"

namespace snipe {

struct Report {
  using List = std::vector<Report>;
  using Fields = std::vector<std::pair<std::string, Report>>;

  Report() = default;
  Report(bool flag) : value(flag) {}
  Report(Index count) : value(count) {}
  Report(std::uint64_t seed) : value(seed) {}
  Report(double number) : value(number) {}
  Report(std::string text) : value(std::move(text)) {}
  Report(List list) : value(std::move(list)) {}
  Report(Fields fields) : value(std::move(fields)) {}

  template <class Range>
  static List list(const Range& values) {
    return {values.begin(), values.end()};
  }

  /// Empty, or NaN, for a value that does not exist.
  std::variant<std::monostate, bool, Index, std::uint64_t, double, std::string, List, Fields> value;
};

Report report_of(const Setting& setting, const Settings& settings);
Report report_of(const Validation& validation);
Report report_of(const std::vector<BackendInfo>& backends);

}  // namespace snipe
