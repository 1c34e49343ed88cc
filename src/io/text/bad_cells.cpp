#include "io/text/bad_cells.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "tables/message.hpp"

namespace snipe::io {

namespace {

constexpr std::size_t most_words = 4;

}  // namespace

std::string place_in(const Layout& layout, Index line, Index column) {
  const bool is_named = layout.has_names() && !layout.name_of(column).empty();
  return fmt::format("line {}, column {}{}", line, column + 1,
                     is_named ? " (" + excerpt(layout.name_of(column)) + ")" : "");
}

void BadCells::add(const Record& record, Index column) {
  const std::string text(content(record.fields[column]));
  if (columns_.insert(column + 1).second) firsts_.push_back({record.line, column, text});
  constexpr std::size_t longest_marker = 40;
  if (words_.size() <= most_words) words_.insert(text);
  could_be_markers_ =
      could_be_markers_ && words_.size() <= most_words && text.size() <= longest_marker;
}

std::string BadCells::advice() const {
  const Cell& first = firsts_[0];
  const CellReader& cells = layout_.cells;
  const bool is_infinite = cells.read(first.text).has_value();
  if (!is_infinite && parse_number(first.text, cells.decimal == '.' ? ',' : '.'))
    return "the numbers before it have another decimal mark; --decimal sets it";
  std::string text;
  if (could_be_markers_) {
    text = words_.size() == 1 ? "if it marks a missing value give"
                              : "if they mark missing values give";
    for (const std::string& word : words_) text += " --missing=" + shell_word(word);
  }
  if (!is_infinite || text.empty()) {
    text += fmt::format("{}if the column{} labels {}--labels {}", text.empty() ? "" : ", and ",
                        columns_.size() == 1 ? " holds" : "s hold", text.empty() ? "give " : "",
                        fmt::join(columns_, ","));
  }
  if (first.line == layout_.start.line && !layout_.has_names())
    text += "; if this line names the columns give --header";
  if (first.line < layout_.start.line + 20 && firsts_.size() > 1 && firsts_[1].line == first.line)
    text += fmt::format("; if the table starts here give --skip-lines {}", first.line - 1);
  return text;
}

std::string BadCells::message() const {
  constexpr std::size_t most_listed = 8;
  const Cell& first = firsts_[0];
  std::string text =
      fmt::format("{}: {} is not a {}number", place_in(layout_, first.line, first.column),
                  excerpt(first.text), layout_.cells.read(first.text) ? "finite " : "");
  for (std::size_t k = 1; k < std::min(firsts_.size(), most_listed); ++k) {
    text += fmt::format("; nor is {} in {}", excerpt(firsts_[k].text),
                        place_in(layout_, firsts_[k].line, firsts_[k].column));
  }
  if (firsts_.size() > most_listed)
    text += fmt::format("; and so in {} more columns", firsts_.size() - most_listed);
  return text + "; " + advice();
}

}  // namespace snipe::io
