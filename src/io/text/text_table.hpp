// Delimited text.
#pragma once

#include "io/table.hpp"
#include "io/text/text_stream.hpp"

namespace snipe::io {

std::unique_ptr<Table> open_text_table(TextStream text, const ReadOptions& options);

}  // namespace snipe::io
