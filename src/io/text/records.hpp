// Cuts text into records and fields, as RFC 4180 does, with any delimiter and any line ending.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "snipe/options.hpp"

namespace snipe::io {

struct Delimiter {
  char character = ',';
  bool runs = false;         ///< Any run of spaces and tabs is one delimiter.
  bool apostrophes = false;  ///< As in ARFF, 'this' is quoted too, and a backslash escapes.
};

struct Record {
  std::string_view text;                 ///< With its line ending.
  std::vector<std::string_view> fields;  ///< With their quotes and padding.
  Index line = 1;                        ///< Where it starts.
  Index lines = 0;
  Index bytes_after = 0;  ///< In the same buffer.
  bool quote_is_open = false;

  [[nodiscard]] Index size() const { return std::ssize(fields); }
  /// Whether it has nothing but delimiters.
  [[nodiscard]] bool is_blank() const;
  /// Whether it starts like a comment: with #, % or //, but not with #N/A.
  [[nodiscard]] bool has_comment_mark() const;
};

/// Makes `record` the one that follows it, from the start of `text`. Returns false if the text
/// ends first; the last line of a file (`is_all`) needs no ending.
bool next_record(std::string_view text, bool is_all, Delimiter delimiter, Record& record);

std::string_view trimmed(std::string_view text);

/// A field without its padding and outer quotes.
std::string_view content(std::string_view field);

/// The same in UTF-8, with doubled quotes made single.
std::string text_of(std::string_view field);

/// As a field: in quotes if it needs them.
std::string as_field(std::string_view text, char delimiter);

/// For a message: in single quotes, shortened, and without control characters.
std::string shown(std::string_view text);

std::string lower_case(std::string_view text);

/// Whether it is one of the words of a list that has spaces between them.
bool is_among(std::string_view word, std::string_view list);

bool has_digit(std::string_view text);

}  // namespace snipe::io
