#include "io/text/columns.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>
#include <stdexcept>

namespace snipe::io {

namespace {

using tables::ColumnTitle;
using tables::Label;

bool is_number_with_unit(std::string_view text, char decimal) {
  if (!has_digit(text)) return false;
  for (const std::string_view unit : {"%", "$", "\xe2\x82\xac", "\xc2\xa3"}) {
    const std::size_t at = text.find(unit);
    if (at == std::string_view::npos) continue;
    return parse_number(trimmed(std::string(text).erase(at, unit.size())), decimal).has_value();
  }
  return parse_number(text, decimal == '.' ? ',' : '.').has_value();
}

/// What one column holds in the first lines.
struct Survey : tables::ColumnHead {
  Survey(const Excerpt& excerpt, const Start& start, const CellReader& reader, Index c) {
    for (std::size_t k = start.record; k < excerpt.records.size(); ++k) {
      const Record& record = excerpt.records[k];
      if (c >= record.size() || record.is_comment) continue;
      const std::string_view text = content(record.fields[c]);
      const std::optional<double> value = reader.read(record.fields[c]);
      if (!value && !numbers.empty() &&
          (names_total(text) || (c < std::ssize(start.names) && text == start.names[c])))
        continue;
      ++cells;
      empty += text.empty() ? 1 : 0;
      if (!value) {
        ++texts;
        if (words.size() < 3) words.insert(text);
        with_units += is_number_with_unit(text, reader.decimal) ? 1 : 0;
      } else if (!std::isnan(*value)) {
        numbers.push_back(*value);
        in_order += Index(k) < excerpt.unbroken ? 1 : 0;
      }
    }
  }

  /// One or two words among numbers are more likely marks of missing cells than labels.
  [[nodiscard]] bool is_text() const {
    return texts > std::ssize(numbers) && (numbers.empty() || words.size() > 2);
  }

  Index texts = 0;
  Index empty = 0;
  Index with_units = 0;
  std::set<std::string_view> words;  ///< The first few different texts.
};

/// What the user has said of each column: whether it holds values.
std::map<Index, bool> told_columns(const ReadOptions& options, const Start& start, Index width) {
  std::map<Index, bool> is_value;
  const auto tell = [&](const std::string& asked, bool value) {
    for (const Index c : find_columns(asked, start, width)) is_value[c] = value;
  };
  for (const std::string& asked : options.values) tell(asked, true);
  for (const std::string& asked : options.labels) tell(asked, false);
  if (const std::vector<std::string>& keys = options.long_columns; !keys.empty()) {
    if (keys.size() != 3) throw std::invalid_argument("--long must be TIME,SENSOR,VALUE");
    tell(keys[0], false);
    tell(keys[1], false);
    tell(keys[2], true);
  }
  return is_value;
}

std::vector<ColumnTitle> titles_of(const Start& start, Index width, bool audits) {
  const std::vector<tables::CalendarPart> parts = tables::calendar_parts(start.names);
  const auto has = [&](std::string_view list) {
    return std::ranges::any_of(
        start.names, [&](const std::string& name) { return is_among(lower_case(name), list); });
  };
  const bool has_values = has("value val reading measurement observation result");
  const bool has_times = has("time date datetime timestamp");
  std::vector<ColumnTitle> titles(width);
  for (Index c = 0; c < std::min(width, std::ssize(start.names)); ++c)
    titles[c] = {start.names[c], parts[c],         c == 0,     false,
                 true,           start.has_levels, has_values, has_times};
  for (Index c = 0; c < width; ++c) titles[c].is_at_edge = audits && (c < 2 || c + 1 == width);
  return titles;
}

/// Counters and the like stay values if a model has them, or if there would be no others.
void keep_needed_indices(Columns& columns, const Start& start, const KnownFeatures& known) {
  const bool by_position = known.names.empty() || start.names.empty();
  const bool needs_all =
      by_position && Index(columns.values.size() + columns.indices.size()) == known.count;
  const bool has_values = !columns.values.empty();
  std::erase_if(columns.indices, [&](const auto& entry) {
    const Index c = entry.first;
    const bool is_known = !by_position && c < std::ssize(start.names) &&
                          std::ranges::count(known.names, start.names[c]) > 0;
    if (has_values && !needs_all && !is_known) return false;
    std::erase(columns.labels, c);
    columns.values.insert(std::ranges::lower_bound(columns.values, c), c);
    return true;
  });
}

}  // namespace

std::vector<Index> find_columns(const std::string& asked, const Start& start, Index width) {
  std::vector<Index> found = features_named(asked, start.names, width);
  if (!found.empty() && found[0] < width) return {found[0]};
  const std::size_t plus = asked.find('+');
  if (plus == asked.npos)
    throw std::runtime_error(
        fmt::format("line {}: there is no column {}", start.line, excerpt(asked)));
  found = find_columns(asked.substr(0, plus), start, width);
  for (const Index c : find_columns(asked.substr(plus + 1), start, width)) found.push_back(c);
  return found;
}

Columns classify_columns(const Excerpt& excerpt, const Start& start, const CellReader& cells,
                         const ReadOptions& options) {
  Index named = std::ssize(start.names);
  while (named > 0 && start.names[named - 1].empty()) --named;
  const Index width = std::max(excerpt.width, named);
  const std::map<Index, bool> told = told_columns(options, start, width);
  const std::vector<ColumnTitle> titles = titles_of(start, width, options.audits);

  Columns columns;
  columns.count = named;
  std::vector<Index> with_units;
  std::string_view example;
  for (Index c = 0; c < width; ++c) {
    const Survey survey(excerpt, start, cells, c);
    const auto said = told.find(c);
    if (said != told.end() || survey.empty < survey.cells)
      columns.count = std::max(columns.count, c + 1);
    if (said != told.end() || !options.long_columns.empty()) {
      (said != told.end() && said->second ? columns.values : columns.labels).push_back(c);
      continue;
    }
    const bool is_category = std::ranges::binary_search(start.categories, c);
    if (2 * survey.with_units > survey.texts && survey.is_text() && !is_category) {
      if (with_units.empty()) example = *survey.words.begin();
      with_units.push_back(c + 1);
    }
    if (survey.numbers.empty() && survey.texts == 0) columns.unseen.push_back(c);
    const bool is_known_clock =
        start.names.empty() && c == options.known.clock && width > options.known.count;
    const Label kind = is_category      ? Label::category
                       : is_known_clock ? Label::clock
                                        : label_kind(titles[c], survey);
    if (kind != Label::none && !survey.is_text()) columns.indices[c] = kind;
    (kind != Label::none || survey.is_text() ? columns.labels : columns.values).push_back(c);
  }
  if (!with_units.empty()) {
    throw std::runtime_error(fmt::format(
        "line {}, column {}: {} is not a plain number; rewrite such columns, or carry them along "
        "with --labels {}",
        start.line, with_units[0], snipe::excerpt(example), fmt::join(with_units, ",")));
  }
  for (std::vector<Index>* kept : {&columns.values, &columns.labels})
    std::erase_if(*kept, [&](Index c) { return c >= columns.count; });
  keep_needed_indices(columns, start, options.transpose ? KnownFeatures() : options.known);
  return columns;
}

}  // namespace snipe::io
