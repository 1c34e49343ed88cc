// Some rows of a table, with as much of their text as was asked for.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "snipe/views.hpp"

namespace snipe::io {

/// What is kept beside the numbers.
struct Keep {
  bool labels = false;
  bool text = false;
};

/// So many rows make a part that is worth a call, and stays in the cache.
inline Index rows_at_a_time(Index features) { return std::max<Index>((1 << 17) / features, 1); }

/// Removes the first elements, and returns them.
template <class T>
std::vector<T> take_front(std::vector<T>& all, Index count) {
  std::vector<T> front(all.begin(), all.begin() + count);
  all.erase(all.begin(), all.begin() + count);
  return front;
}

struct Rows {
  struct Span {
    Index start;
    Index size;
  };

  Index count = 0;
  Index features = 0;
  bool by_columns = false;          ///< The values are stored feature by feature.
  std::vector<double> values;       ///< In the order of the file. NaN where missing.
  std::vector<std::string> labels;  ///< count × the schema's label names.
  std::vector<double> times;        ///< Of each row, if the format has a time axis.
  std::string text;                 ///< All that was read, comments and blank lines too.
  std::vector<Span> cells;          ///< In the text: each column of each data line.

  /// Any numbers that are stored like the values, as samples × features.
  template <class T>
  [[nodiscard]] MatrixView<T> view(T* data) const {
    return by_columns ? MatrixView<T>{data, features, count}.transposed()
                      : MatrixView<T>{data, count, features};
  }
  [[nodiscard]] MatrixView<double> samples() { return view(values.data()); }
  [[nodiscard]] std::string_view cell(Index k) const {
    return std::string_view(text).substr(cells[k].start, cells[k].size);
  }
  /// Of the same rows with holes filled: the fills, and NaN for all other cells.
  [[nodiscard]] std::vector<double> fills_alone(std::vector<double> filled) const;

  /// Removes the first rows and returns them. Some must stay, and they must be stored by rows.
  Rows take_front(Index taken);
  /// Both must be stored by rows.
  void append(const Rows& more);
  /// Keeps the memory.
  void clear();
};

}  // namespace snipe::io
