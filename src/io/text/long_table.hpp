// A long table, with a row for each time and sensor, as samples of all sensors.
#pragma once

#include "io/text/pivot.hpp"

namespace snipe::io {

/// The whole table is held.
std::unique_ptr<Table> pivoted(std::unique_ptr<TextTable> source, const LongKeys& keys);

/// Gives `text` the long table's own rows, and a new one for each fill that has none.
std::unique_ptr<Rewriter> open_long_rewriter(std::unique_ptr<Rewriter> text, const Pivot& pivot,
                                             const Layout& layout, const LongKeys& keys);

}  // namespace snipe::io
