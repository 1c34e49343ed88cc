// Writes delimited text back with its holes filled.
#pragma once

#include "io/rewriter.hpp"
#include "io/text/layout.hpp"

namespace snipe::io {

/// It keeps every byte but the holes', unless it is given another delimiter. Then it keeps every
/// line.
std::unique_ptr<Rewriter> open_text_rewriter(const std::string& path, const Layout& layout,
                                             const Encoding& encoding,
                                             std::optional<char> new_delimiter);

}  // namespace snipe::io
