#include "io/text/line_kind.hpp"

#include "tables/time/timestamp.hpp"

namespace snipe::io {

namespace {

bool starts_with_numbers(const Columns& columns) {
  return columns.values[0] == 0 || columns.indices.contains(0);
}

}  // namespace

bool starts_like_data(const Record& record, const Layout& layout) {
  const std::string_view first = content(record.fields[0]);
  if (!first.empty() && is_digit(first[0]) && first.back() != '%') return true;
  if (record.is_comment ||
      (layout.sets_totals_aside && (names_total(first) || names_statistic(first))))
    return false;
  return layout.columns.values[0] == 0 || has_digit(first) || layout.cells.missing.matches(first) ||
         !(layout.start.has_dates || starts_with_numbers(layout.columns));
}

Line kind_of(const Record& record, const Layout& layout) {
  const Columns& columns = layout.columns;
  if (record.is_blank())
    return record.size() >= columns.count || columns.count == 1 ? Line::empty : Line::blank;
  const auto has_fields = [&](const Names& row) {
    return std::ranges::equal(record.fields, row, {}, text_of);
  };
  if (std::ranges::any_of(layout.start.header_rows, has_fields)) return Line::comment;
  const std::string_view first = content(record.fields[0]);
  if (layout.sets_totals_aside && names_total(first)) return Line::total;
  if (layout.sets_totals_aside && names_statistic(first)) return Line::statistic;

  Index numbers = 0;
  Index words = 0;
  for (const Index c : columns.values) {
    const std::optional<double> value =
        c < record.size() ? layout.cells.read(record.fields[c]) : NAN;
    words += value ? 0 : 1;
    numbers += value && !std::isnan(*value) ? 1 : 0;
  }
  const bool is_whole = record.size() == columns.count;
  const bool has_free_labels = !layout.start.has_dates && !starts_with_numbers(columns);
  // A spreadsheet pads a sentence, or a comment, to the width of the rows.
  const bool stands_alone = std::all_of(record.fields.begin() + 1, record.fields.end(),
                                        [](auto field) { return content(field).empty(); });
  const bool is_sentence = first.find(':') != first.npos || std::ranges::count(first, ' ') > 3 ||
                           (stands_alone && columns.labels.size() > 1);
  const bool has_cells = is_whole && words == 0;
  const bool is_row =
      has_free_labels ? (numbers > 0 && (has_cells || !first.ends_with(':'))) ||
                            (has_cells && !(stands_alone && is_sentence))
                      : layout.cells.read(first) || tables::read_timestamp(first).is_date() ||
                            (has_cells && has_digit(first) && !stands_alone) ||
                            (columns.values[0] == 0 && is_whole && numbers > words && !is_sentence);
  if (!record.is_comment) return is_row && (is_whole || words == 0) ? Line::data : Line::prose;
  // A label may start like a comment, as "% of GDP" does, and so do a spreadsheet's #DIV/0! and
  // ####.
  const bool is_label = has_free_labels && is_row && first.size() > 1 &&
                        (numbers > words || words == 0) && record.size() >= columns.count;
  const bool is_cell = is_whole && first.find(' ') == first.npos &&
                       (first.ends_with('!') || first.ends_with('?') ||
                        (first.starts_with("###") && numbers > 0) || layout.cells.read(first));
  return is_label || is_cell ? Line::data : Line::comment;
}

bool swallows_rows(const Record& record, const Layout& layout) {
  std::string text(record.text);
  std::erase(text, '"');
  Index rows = 0;
  std::string_view rest = text;
  for (Record line; next_record(rest, true, layout.delimiter, line);
       rest.remove_prefix(line.text.size())) {
    const auto is_value = [&](Index c) { return layout.cells.read(line.fields[c]).has_value(); };
    if (line.size() >= layout.columns.count && std::ranges::all_of(layout.columns.values, is_value))
      ++rows;
  }
  return rows > 1;
}

}  // namespace snipe::io
