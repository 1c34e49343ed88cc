// Sorts the columns of a text table into values, labels and empty padding.
#pragma once

#include <map>

#include "io/text/header.hpp"
#include "tables/audit/label_columns.hpp"

namespace snipe::io {

struct Columns {
  std::vector<Index> values;
  std::vector<Index> labels;
  std::map<Index, tables::Label> indices;  ///< The labels that hold numbers, and what each is.
  std::vector<Index> unseen;  ///< Those with nothing in the excerpt, whose kind is a guess.
  Index count = 0;            ///< Without the padding.
};

Columns classify_columns(const Excerpt& excerpt, const Start& start, const CellReader& cells,
                         const ReadOptions& options);

/// By name or by number from 1; several may be joined by +. Throws std::runtime_error if one is not
/// there.
std::vector<Index> find_columns(const std::string& asked, const Start& start, Index width);

}  // namespace snipe::io
