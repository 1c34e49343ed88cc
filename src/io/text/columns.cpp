#include "io/text/columns.hpp"

#include <fmt/core.h>

#include <set>
#include <stdexcept>

namespace snipe::io {

namespace {

/// What one column holds in the excerpt.
struct Survey {
  Index numbers = 0;
  Index texts = 0;
  Index empty = 0;
  Index cells = 0;
  Index with_units = 0;
  std::set<std::string_view> words;  ///< The first few different texts.
  Index rises = 0;
  Index falls = 0;
  double last = std::nan("");

  void add(std::string_view field, const CellReader& reader) {
    const std::string_view text = content(field);
    const std::optional<double> value = reader.read(field);
    ++cells;
    empty += text.empty() ? 1 : 0;
    if (!value) {
      ++texts;
      if (words.size() < 3) words.insert(text);
      with_units += is_number_with_unit(text, reader.decimal) ? 1 : 0;
    } else if (!std::isnan(*value)) {
      ++numbers;
      rises += *value > last ? 1 : 0;
      falls += *value < last ? 1 : 0;
      last = *value;
    }
  }

  /// One way, but for the steps back of stacked series.
  [[nodiscard]] bool is_monotone() const { return 10 * std::min(rises, falls) <= rises + falls; }

  /// One or two words among numbers are more likely marks of missing cells than labels.
  [[nodiscard]] bool is_text() const {
    return texts > numbers && (numbers == 0 || words.size() > 2);
  }

 private:
  static bool is_number_with_unit(std::string_view text, char decimal) {
    for (const std::string_view unit : {"%", "$", "\xe2\x82\xac", "\xc2\xa3"}) {
      const std::size_t at = text.find(unit);
      if (at == std::string_view::npos) continue;
      return parse_number(trimmed(std::string(text).erase(at, unit.size())), decimal).has_value();
    }
    return parse_number(text, decimal == '.' ? ',' : '.').has_value();
  }
};

/// Whether a column of numbers tells the time or numbers the rows.
bool is_index(const std::string& name, Index column, const Survey& survey) {
  const std::string word = lower_case(name);
  if (survey.numbers < survey.cells) return false;
  for (const std::string_view always : {"date", "datetime", "timestamp", "unnamed: 0"}) {
    if (word == always) return true;
  }
  for (const std::string_view if_monotone : {"time", "epoch", "index", "id", "row"}) {
    if (word == if_monotone) return survey.is_monotone();
  }
  return column == 0 && word.empty();
}

std::set<Index> find_columns(const std::vector<std::string>& asked, const Start& start,
                             Index width) {
  std::set<Index> found;
  for (const std::string& name : asked) {
    Index column = std::find(start.names.begin(), start.names.end(), name) - start.names.begin();
    if (column == std::ssize(start.names)) {
      const double number = parse_number(name, '.').value_or(0);
      if (number < 1 || number > static_cast<double>(width) || number != std::floor(number)) {
        throw std::runtime_error(
            fmt::format("line {}: there is no column {}", start.line, shown(name)));
      }
      column = static_cast<Index>(number) - 1;
    }
    found.insert(column);
  }
  return found;
}

}  // namespace

Columns classify_columns(const Excerpt& excerpt, const Start& start, const CellReader& cells,
                         const ReadOptions& options) {
  Index named = std::ssize(start.names);
  while (named > 0 && start.names[named - 1].empty()) --named;
  const Index width = std::max(excerpt.width, named);
  const std::set<Index> labels = find_columns(options.labels, start, width);
  const std::set<Index> values = find_columns(options.values, start, width);

  Columns columns{.values = {}, .labels = {}, .unseen = {}, .count = named};
  for (Index c = 0; c < width; ++c) {
    Survey survey;
    for (std::size_t k = start.record; k < excerpt.records.size(); ++k) {
      const Record& record = excerpt.records[k];
      if (c < record.size() && !record.has_comment_mark()) survey.add(record.fields[c], cells);
    }
    const bool told = labels.contains(c) || values.contains(c);
    if (!told && 2 * survey.with_units > survey.texts && survey.is_text()) {
      throw std::runtime_error(
          fmt::format("line {}, column {}: {} is not a plain number; rewrite the column, or carry "
                      "it along with "
                      "--labels {}",
                      start.line, c + 1, shown(*survey.words.begin()), c + 1));
    }
    if (!told && survey.numbers + survey.texts == 0) columns.unseen.push_back(c);
    if (told || survey.empty < survey.cells) columns.count = std::max(columns.count, c + 1);
    const bool is_label = survey.is_text() || (c < named && is_index(start.names[c], c, survey));
    (labels.contains(c) || (is_label && !told) ? columns.labels : columns.values).push_back(c);
  }
  std::erase_if(columns.values, [&](Index c) { return c >= columns.count; });
  return columns;
}

}  // namespace snipe::io
