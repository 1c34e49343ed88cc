// The limits within which each column's fills stay.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tables/profile.hpp"

namespace snipe::tables {

/// A rule is "auto", "none" or "LOW:HIGH", for all columns, or for one after "NAME=" or "NUMBER=".
/// A rule for one column comes before a rule for all, and a later rule before an earlier one.
class Bounds {
 public:
  /// Throws std::invalid_argument for a rule that has another form, or names no column.
  Bounds(const std::vector<std::string>& rules, const std::vector<std::string>& names,
         Index features);

  /// "auto" keeps a column that was never negative from being so, and one of 0 and 1 between them.
  [[nodiscard]] std::vector<Interval> intervals(const Profile& profile) const;
  [[nodiscard]] bool needs_profile() const;

 private:
  std::vector<std::optional<Interval>> given_;  ///< Empty for "auto".
};

}  // namespace snipe::tables
