// Sorts the columns of a text table into values, labels and empty padding.
#pragma once

#include "io/text/header.hpp"

namespace snipe::io {

struct Columns {
  std::vector<Index> values;
  std::vector<Index> labels;
  std::vector<Index> unseen;  ///< Those with nothing in the excerpt, whose kind is a guess.
  Index count = 0;            ///< Without the padding.
};

Columns classify_columns(const Excerpt& excerpt, const Start& start, const CellReader& cells,
                         const ReadOptions& options);

}  // namespace snipe::io
