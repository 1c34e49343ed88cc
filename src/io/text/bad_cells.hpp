// The cells of a text table that are not numbers, for one message that settles them all.
#pragma once

#include <map>
#include <set>

#include "io/text/layout.hpp"

namespace snipe::io {

/// "line 7, column 3 ('rain')"
std::string place_in(const Layout& layout, Index line, Index column);

class BadCells {
 public:
  explicit BadCells(const Layout& layout) : layout_(layout) {}

  void add(const Record& record, Index column);
  /// Starts with the place of the first.
  [[nodiscard]] std::string message() const;

 private:
  struct Cell {
    Index line;
    Index column;
    std::string text;
  };

  [[nodiscard]] std::string advice() const;

  const Layout& layout_;
  std::vector<Cell> firsts_;     ///< Of each column.
  std::set<Index> columns_;      ///< From 1.
  std::set<std::string> words_;  ///< The first few.
  bool could_be_markers_ = true;
};

}  // namespace snipe::io
