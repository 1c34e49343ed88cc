// Delimited text whose samples are columns.
#pragma once

#include "io/text/text_table.hpp"

namespace snipe::io {

/// The whole table is held. Its first label column names the features.
std::unique_ptr<Table> transposed(std::unique_ptr<TextTable> source);

}  // namespace snipe::io
