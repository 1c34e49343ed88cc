// A user's text, made safe for a message.
#pragma once

#include <algorithm>
#include <string>
#include <string_view>

namespace snipe {

/// With ? for each control code, which a terminal would obey.
inline std::string printable(std::string_view text) {
  std::string out;
  for (const unsigned char c : text) {
    // U+0080 to U+009F are control codes too, in UTF-8 and as the single bytes of a code page.
    const unsigned char before = out.empty() ? ' ' : out.back();
    const bool is_high_code = c >= 0x80 && c < 0xa0 && (before == 0xc2 || before < 0x80);
    if (is_high_code && before == 0xc2) out.pop_back();
    out += c < ' ' || c == 0x7f || is_high_code ? '?' : static_cast<char>(c);
  }
  return out;
}

/// Its start, quoted, and without control codes.
inline std::string excerpt(std::string_view text) {
  constexpr std::size_t longest = 40;
  std::size_t size = std::min(text.size(), longest);
  while (size > 0 && size < text.size() && (text[size] & 0xc0) == 0x80) --size;
  return "'" + printable(text.substr(0, size)) + (size < text.size() ? "...'" : "'");
}

}  // namespace snipe
