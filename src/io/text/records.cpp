#include "io/text/records.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace snipe::io {

namespace {

bool is_space(char c) { return c == ' ' || c == '\t'; }
bool is_visible(char c) { return c > ' ' && c <= '~'; }
bool ends_line(char c) { return c == '\n' || c == '\r'; }

bool starts_comment(std::string_view text) {
  if (is_visible(text[0]) && text[0] != '#' && text[0] != '%' && text[0] != '/' && text[0] != '~')
    return false;
  const std::string start = lower_case(trimmed(text.substr(0, 16)));
  if (start.starts_with("#n/a") || start.starts_with("#na")) return false;
  return start.starts_with('#') || start.starts_with('%') || start.starts_with("//") ||
         (start.starts_with('~') && !has_digit(start.substr(0, 2)));
}

/// From an opening quote to just past its partner.
const char* skip_quoted(const char* p, const char* end, Record& record) {
  for (++p; p < end; ++p) {
    if (*p == '"' && (++p == end || *p != '"')) return p;
    if (*p == '\n' || (*p == '\r' && (p + 1 == end || p[1] != '\n'))) ++record.lines;
  }
  record.quote_is_open = true;
  return end;
}

/// The same where a backslash escapes, within one line.
const char* skip_escaped(const char* p, const char* end) {
  const char quote = *p++;
  for (bool escaped = false; p < end && !ends_line(*p); ++p) {
    if (*p == quote && !escaped) return p + 1;
    escaped = *p == '\\' && !escaped;
  }
  return p;
}

/// Bit k says whether byte k of 64 is one of the characters.
template <class... Characters>
std::uint64_t find_all(const char* bytes, Characters... characters) {
  std::uint64_t found = 0;
#ifdef __SSE2__
  for (int k = 0; k < 64; k += 16) {
    const __m128i part = _mm_loadu_si128(reinterpret_cast<const __m128i*>(bytes + k));
    const __m128i equal = (_mm_cmpeq_epi8(part, _mm_set1_epi8(characters)) | ...);
    found |= static_cast<std::uint64_t>(_mm_movemask_epi8(equal)) << k;
  }
#else
  for (int k = 0; k < 64; ++k) found |= std::uint64_t{((bytes[k] == characters) || ...)} << k;
#endif
  return found;
}

/// Takes the fields before the first quote or line ending, 64 bytes at a time, and returns the
/// start of the next. A branch for each byte would be mispredicted once in every field.
const char* split_plain(const char* start, const char* end, char delimiter, Record& record) {
  std::uint64_t stops = 0;
  for (const char* p = start; stops == 0 && end - p >= 64; p += 64) {
    stops = find_all(p, '"', '\n', '\r');
    for (std::uint64_t cuts = find_all(p, delimiter) & (stops - 1) & ~stops; cuts != 0;
         cuts &= cuts - 1) {
      const char* const cut = p + std::countr_zero(cuts);
      record.fields.emplace_back(start, cut - start);
      start = cut + 1;
    }
  }
  return start;
}

/// Returns the end of the last field.
template <bool Runs>
const char* split(const char* p, const char* end, Delimiter syntax, bool quotes, Record& record) {
  const char delimiter = syntax.character;
  const auto ends_field = [=](char c) {
    return ends_line(c) || (Runs ? is_space(c) : c == delimiter);
  };
  if (!Runs && !syntax.apostrophes) p = split_plain(p, end, delimiter, record);
  for (;; ++p) {
    if constexpr (Runs) {
      p = std::find_if_not(p, end, is_space);
      if (p == end || ends_line(*p)) return p;
    }
    const char* const start = p;
    while (p < end && *p == ' ' && delimiter != ' ') ++p;
    if (p < end && syntax.apostrophes && (*p == '"' || *p == '\'')) {
      p = skip_escaped(p, end);
    } else if (p < end && *p == '"' && quotes) {
      p = skip_quoted(p, end, record);
    }
    while (p < end && !ends_field(*p)) ++p;
    record.fields.emplace_back(start, p - start);
    if (p == end || ends_line(*p)) return p;
  }
}

}  // namespace

bool Record::is_blank() const {
  return std::all_of(fields.begin(), fields.end(), [](std::string_view field) {
    return content(field).empty() || field == "\x1a";  // DOS ends a file with Ctrl-Z
  });
}

bool next_record(std::string_view text, bool is_all, Delimiter delimiter, Record& record) {
  if (text.empty()) return false;
  record.line += record.lines;
  record.lines = 1;
  record.fields.clear();
  record.quote_is_open = false;
  const char* const end = text.data() + text.size();
  // Prose need not pair its quotes.
  const bool quotes = !text.starts_with("# ") ||
                      std::ranges::count(text.substr(0, text.find_first_of("\r\n")), '"') % 2 == 0;
  const char* p = delimiter.runs ? split<true>(text.data(), end, delimiter, quotes, record)
                                 : split<false>(text.data(), end, delimiter, quotes, record);
  // Python's csv module ends lines with two returns and a line feed on Windows.
  if (end - p >= 3 && std::string_view(p, 3) == "\r\r\n") ++p;
  if (!is_all && (p == end || (*p == '\r' && p + 1 == end))) {
    record.lines = 0;
    return false;
  }
  if (p < end && *p == '\r') ++p;
  if (p < end && *p == '\n') ++p;
  record.text = {text.data(), p};
  record.bytes_after = end - p;
  record.is_comment = starts_comment(record.text);
  for (std::string_view& field :
       delimiter.groups ? std::span(record.fields) : std::span<std::string_view>())
    field = ungrouped(field);
  return true;
}

std::string_view trimmed(std::string_view text) {
  if (text.empty() || (is_visible(text.front()) && is_visible(text.back()))) return text;
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view pad : {" ", "\t", "\xc2\xa0", "\xe2\x80\x8b", "\xef\xbb\xbf"}) {
      while (text.starts_with(pad)) text.remove_prefix(pad.size());
      while (text.ends_with(pad)) text.remove_suffix(pad.size());
    }
  }
  return text;
}

std::string_view ungrouped(std::string_view field) {
  const std::string_view text = trimmed(field);
  const std::size_t first = std::min(text.find_first_not_of("(["), text.size());
  const std::size_t end = text.find_last_not_of(")]") + 1;
  const std::string_view inner = text.substr(first, std::max(first, end) - first);
  const bool is_at_one_end = (first > 0) != (end < text.size());
  return is_at_one_end && inner.find_first_of("()[]") == inner.npos ? inner : field;
}

std::string_view content(std::string_view field) {
  if (field.empty() || (field.front() > '"' && field.back() > '"')) return field;
  field = trimmed(field);
  const bool in_quotes = field.size() >= 2 && field.front() == '"' && field.back() == '"';
  return in_quotes ? trimmed(field.substr(1, field.size() - 2)) : field;
}

std::string text_of(std::string_view field) {
  std::string text(content(field));
  if (trimmed(field).starts_with('"')) {
    std::size_t size = 0;
    for (std::size_t k = 0; k < text.size(); k += text[k] == '"' && text[k + 1] == '"' ? 2 : 1)
      text[size++] = text[k];
    text.resize(size);
  }
  return std::string(trimmed(text));
}

std::string as_field(std::string_view text, char delimiter) {
  // A spreadsheet may split at any of these, whichever delimiter was meant.
  if (text.find_first_of(std::string("\"\r\n,;\t") + delimiter) == std::string_view::npos) {
    return std::string(text);
  }
  std::string field = "\"";
  for (const char c : text) field.append(c == '"' ? 2 : 1, c);
  return field + '"';
}

bool names_total(std::string_view label) {
  if (label.size() < 3 || label.size() > 24 ||
      std::string_view("TtSsGg").find(label[0]) == label.npos)
    return false;
  const std::string text = lower_case(label.substr(0, label.find_last_not_of("0123456789:- ") + 1));
  return text == "grand total" || is_among(text, "total totals subtotal sum summe gesamt");
}

bool names_statistic(std::string_view label) {
  return label.size() <= 9 && is_among(lower_case(label),
                                       "mean average avg median count sd std stdev stddev min max "
                                       "minimum maximum 25% 50% 75%");
}

}  // namespace snipe::io
