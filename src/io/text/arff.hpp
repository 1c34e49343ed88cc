// Weka's ARFF: delimited text under a list of its attributes.
#pragma once

#include "io/text/header.hpp"

namespace snipe::io {

struct Arff {
  std::vector<std::string> names;
  std::vector<Index> categories;  ///< The attributes that are not numeric.
  Index lines = 0;                ///< Up to @data, or all if that has yet to come.

  [[nodiscard]] ReadOptions applied_to(ReadOptions options) const;
  /// Of the lines after @data. Throws std::runtime_error if they are sparse.
  [[nodiscard]] Start start(const Excerpt& excerpt) const;
};

/// Nothing if the text does not start with @relation.
std::optional<Arff> read_arff(std::string_view head);

}  // namespace snipe::io
