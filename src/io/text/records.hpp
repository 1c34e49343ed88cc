// Cuts text into records and fields, as RFC 4180 does, with any delimiter and any line ending.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/words.hpp"
#include "tables/message.hpp"

namespace snipe::io {

struct Delimiter {
  char character = ',';
  bool runs = false;         ///< Any run of spaces and tabs is one delimiter.
  bool apostrophes = false;  ///< As in ARFF, 'this' is quoted too, and a backslash escapes.
  bool groups =
      false;  ///< Brackets hold the numbers of a vector, as in (1 2 3), and belong to no field.
};

struct Record {
  std::string_view text;                 ///< With its line ending.
  std::vector<std::string_view> fields;  ///< With their quotes and padding.
  Index line = 1;                        ///< Where it starts.
  Index lines = 0;
  Index bytes_after = 0;  ///< In the same buffer.
  bool quote_is_open = false;
  bool is_comment = false;  ///< It starts like one: with #, %, ~ or //, but not with #N/A.

  [[nodiscard]] Index size() const { return std::ssize(fields); }
  /// Whether it has nothing but delimiters.
  [[nodiscard]] bool is_blank() const;
};

/// Makes `record` the one that follows it, from the start of `text`. Returns false if the text
/// ends first; the last line of a file (`is_all`) needs no ending.
bool next_record(std::string_view text, bool is_all, Delimiter delimiter, Record& record);

std::string_view trimmed(std::string_view text);

/// Less the bracket that opens or closes a group of fields.
std::string_view ungrouped(std::string_view field);

/// A field without its padding and outer quotes.
std::string_view content(std::string_view field);

/// The same with doubled quotes made single.
std::string text_of(std::string_view field);

/// As a field: in quotes if it needs them.
std::string as_field(std::string_view text, char delimiter);

/// "Total", "Grand total", "Subtotal 2024" and the like.
bool names_total(std::string_view label);
/// Such as Mean or Max, which may be a row's own name too.
bool names_statistic(std::string_view label);

}  // namespace snipe::io
