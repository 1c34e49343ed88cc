// What a user asks of a table, and what follows from that.
#pragma once

#include <string>
#include <vector>

#include "backends/backend.hpp"
#include "core/settings.hpp"

namespace snipe::tables {

enum class Goal { describe, fill };

struct Plan {
  Goal goal = Goal::describe;
  Settings settings;  ///< A rank of 0 is to be chosen.
  bool names_method = false;
  Index passes = 1;
  std::vector<std::string> bounds = {};  ///< See Bounds.
  std::vector<std::string> feature_names = {};
  /// What tells features without names apart, as in "lat: 10 20; lon: 5 6 7". It may be empty.
  std::string grid = {};
  Index clock = -1;    ///< The column, in a table without names, that is no feature.
  bool audits = true;  ///< Whether markers of missing cells are looked for.

  /// Whether factor analysis fills, and not the tracker. It has no use for a tracker's options.
  [[nodiscard]] bool fills_by_factors() const;
  /// A model that forgets describes the end of the table, and would fill its start badly.
  [[nodiscard]] bool fills_while_learning() const {
    return settings.options.forget < 1 && passes == 1;
  }
  /// The tracker at a rank, with its method chosen.
  [[nodiscard]] Task task(Index rank) const;
  /// The highest rank to try on so many rows.
  [[nodiscard]] Index highest_rank(Index rows, Index limit) const;
  /// Fills keep to "auto" unless a method is named, and then to the rules that were given.
  [[nodiscard]] std::vector<std::string> bound_rules() const;
};

}  // namespace snipe::tables
