// Finds where the data of a text table start, and its header if it has one.
#pragma once

#include "io/text/syntax.hpp"

namespace snipe::io {

struct Start {
  std::size_t record = 0;          ///< The first of the excerpt that may hold data.
  Index line = 1;                  ///< Nothing before this line does.
  std::vector<std::string> names;  ///< Empty without a header.
};

/// Throws std::runtime_error if the first row could be a header or data.
Start find_start(const Excerpt& excerpt, const CellReader& cells, Delimiter delimiter,
                 std::optional<bool> has_header);

}  // namespace snipe::io
