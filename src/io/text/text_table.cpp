#include "io/text/text_table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <stdexcept>

#include "io/text/bad_cells.hpp"
#include "io/text/rewriter.hpp"

namespace snipe::io {

TextTable::TextTable(TextStream text, const ReadOptions& options)
    : text_(std::move(text)), layout_(detect_layout(text_, options)) {
  const Columns& columns = layout_.columns;
  schema.features = std::ssize(columns.values);
  for (const Index c : columns.values) {
    if (layout_.has_names()) schema.feature_names.push_back(layout_.name_of(c));
  }
  for (const Index c : columns.labels) schema.label_names.push_back(layout_.name_of(c));
  for (const auto& [c, kind] : columns.indices) {
    const bool is_clock = kind == tables::Label::time || kind == tables::Label::clock ||
                          kind == tables::Label::counter;
    if (is_clock && (schema.clock < 0 || kind < columns.indices.at(columns.labels[schema.clock])))
      schema.clock = std::ranges::find(columns.labels, c) - columns.labels.begin();
  }
  if (!layout_.has_names() && schema.clock >= 0 && columns.labels.size() == 1)
    schema.unnamed_clock = columns.labels[0];
  describe_layout();
}

void TextTable::rewind() {
  text_.rewind();
  undecided_.clear();
  aside_.clear();
}

bool TextTable::read_unmarked(Rows& rows, Keep keep) {
  rows.clear();
  rows.features = schema.features;
  const Record* record = text_.next(layout_.delimiter);
  const bool has_more = record != nullptr || !undecided_.empty();
  // Many lines of digits are no prose, but rows that are written otherwise.
  if (record == nullptr) {
    release(rows, keep,
            std::ranges::count(undecided_, '\n') > 12 &&
                3 * std::ranges::count_if(undecided_, is_digit) > std::ssize(undecided_));
  }
  for (; record != nullptr; record = text_.next(layout_.delimiter, false))
    take(*record, rows, keep);
  if (has_more) return true;
  notes.clear();
  for (const auto& [kind, place] : aside_) {
    const char* const what =
        kind == Line::total || kind == Line::statistic
            ? "labelled as totals or statistics, and not modelled; --no-audit makes data of them"
        : kind == Line::empty ? "of empty cells, taken as rows of holes"
        : kind == Line::prose ? "after the data, which are not data"
                              : "of comments, or of the header again";
    notes.push_back(fmt::format("lines {}: {}, from line {}", what, place.second, place.first));
  }
  return false;
}

void TextTable::take(const Record& record, Rows& rows, Keep keep) {
  if (record.lines > 1 && swallows_rows(record, layout_)) {
    throw std::runtime_error(
        fmt::format("{}, line {}: a quote that opens here takes in the rows up to line {}; remove "
                    "it, or close it",
                    name(), record.line, record.line + record.lines - 1));
  }
  const bool is_below = record.line >= layout_.start.line;
  const bool is_plain = is_below && undecided_.empty() && record.size() > 0 &&
                        has_digit(record.fields.back()) && starts_like_data(record, layout_) &&
                        add(record, rows, keep);
  const Line kind = is_plain || !is_below ? Line::blank : kind_of(record, layout_);
  if (kind == Line::data) {
    release(rows, keep, true);
    if (!add(record, rows, keep)) refuse(record);
  } else if (kind >= Line::empty || !undecided_.empty()) {
    if (undecided_.empty()) undecided_line_ = record.line;
    undecided_ += record.text;
    return;
  }
  set_aside(record, kind);
  if (keep.text) rows.text += record.text;
}

void TextTable::release(Rows& rows, Keep keep, bool as_data) {
  std::string_view rest = undecided_;
  for (Record record{.text = {}, .fields = {}, .line = undecided_line_};
       next_record(rest, true, layout_.delimiter, record); rest.remove_prefix(record.text.size())) {
    const Line kind = kind_of(record, layout_);
    if (record.size() == 0) record.fields = {record.text.substr(0, 0)};
    if (as_data && kind >= Line::empty && !add(record, rows, keep)) refuse(record);
    if (as_data ? kind < Line::prose : kind != Line::empty) set_aside(record, kind);
    if (keep.text) rows.text += record.text;
  }
  undecided_.clear();
}

void TextTable::set_aside(const Record& record, Line kind) {
  if (kind > Line::blank) ++aside_.try_emplace(kind, record.line, 0).first->second.second;
}

Rows TextTable::read_all() {
  Rows all;
  for (Rows part; read(part, {true, true});) all.append(part);
  return all;
}

std::unique_ptr<Rewriter> TextTable::open_rewriter(const std::string& path, bool in_place) const {
  const Format format = format_named(path);
  const bool is_kept = in_place || format == Format::text || format == Format::unknown ||
                       extension_of(path) == extension_of(name());
  if (!is_kept && format != Format::csv && format != Format::tsv)
    return Table::open_rewriter(path, false);
  // Many countries have semicolons in a .csv.
  const char own = layout_.delimiter.apostrophes ? '\0' : layout_.delimiter.character;
  std::optional<char> new_delimiter;
  if (!is_kept && format == Format::tsv && own != '\t') new_delimiter = '\t';
  if (!is_kept && format == Format::csv && own != ',' && own != ';') new_delimiter = ',';
  return open_text_rewriter(path, layout_, text_.encoding(), new_delimiter);
}

/// Words beyond the last column are a remark.
bool TextTable::add(const Record& record, Rows& rows, Keep keep) const {
  const Columns& columns = layout_.columns;
  const auto is_cell = [&](std::string_view field) {
    return !content(field).empty() && layout_.cells.read(field);
  };
  if (record.size() < columns.count ||
      std::any_of(record.fields.begin() + columns.count, record.fields.end(), is_cell))
    return false;
  rows.values.resize((rows.count + 1) * rows.features);
  const bool is_read =
      read_values(record, 0, &rows.values[rows.count * rows.features]) == rows.features;
  if (!is_read) rows.values.resize(rows.count * rows.features);
  if (!is_read) return false;
  ++rows.count;
  if (keep.labels) {
    for (const Index c : columns.labels) rows.labels.push_back(text_of(record.fields[c]));
  }
  for (Index c = 0; keep.text && c < columns.count; ++c) {
    const std::string_view field = record.fields[c];
    rows.cells.push_back(
        {std::ssize(rows.text) + (field.data() - record.text.data()), std::ssize(field)});
  }
  return true;
}

Index TextTable::read_values(const Record& record, Index from, double* out) const {
  const std::span<const Index> chosen = layout_.columns.values;
  for (Index i = from;; out[i++] = NAN) {
    i += layout_.cells.read(record, chosen.subspan(i), out + i);
    if (i == schema.features || !markers.matches(i, content(record.fields[chosen[i]]))) return i;
  }
}

/// It reads on for a moment, so that one message can name all the columns that have bad cells.
void TextTable::refuse(const Record& first) {
  const auto refuse_width = [&](Index c, const std::string& why) {
    throw std::runtime_error(
        fmt::format("{}, {}: {}", name(), place_in(layout_, first.line, c), why));
  };
  const Index count = layout_.columns.count;
  if (first.size() < count)
    refuse_width(first.size(), fmt::format("the row ends after {} of {} fields; a hole needs a "
                                           "field too, and --skip-lines passes over first lines",
                                           first.size(), count));
  for (Index c = count; c < first.size(); ++c) {
    if (content(first.fields[c]).empty() || !layout_.cells.read(first.fields[c])) continue;
    refuse_width(c, std::ranges::count(layout_.columns.unseen, c) > 0
                        ? fmt::format("this column began empty; keep it with --values {}", c + 1)
                        : fmt::format("the row has {} fields, not {}", first.size(), count));
  }
  constexpr Index most_cells = 20'000'000;
  BadCells bad(layout_);
  std::vector<double> values(schema.features);
  const Record* record = &first;
  try {
    for (Index seen = 0; record != nullptr && seen < most_cells; seen += layout_.columns.count) {
      if (seen == 0 || (record->size() >= count && kind_of(*record, layout_) == Line::data)) {
        for (Index i = 0; (i = read_values(*record, i, values.data())) < schema.features; ++i)
          bad.add(*record, layout_.columns.values[i]);
      }
      record = text_.next(layout_.delimiter, can_rewind());
    }
  } catch (const std::runtime_error&) {  // a later fault waits its turn
  }
  throw std::runtime_error(name() + ", " + bad.message());
}

void TextTable::describe_layout() {
  constexpr Index most_named = 8;
  std::string words = text_.bytes().is_gzip() ? "gzip, " : "";
  if (!text_.encoding().name.empty()) words += text_.encoding().name + ", ";
  words += fmt::format(
      "{}-separated, decimal {}, {}, data from line {}, {} columns of numbers",
      describe(layout_.delimiter), layout_.cells.decimal == '.' ? "point" : "comma",
      layout_.has_names() ? "header" : "no header", layout_.start.line, schema.features);
  const std::vector<std::string>& labels = schema.label_names;
  for (Index k = 0; k < std::min(std::ssize(labels), most_named); ++k)
    words += (k == 0 ? ", labels " : " ") + excerpt(labels[k]);
  schema.description = {std::ssize(labels) > most_named ? words + " and more" : words};
  if (const Index rows = layout_.start.rows_above)
    schema.description.push_back(
        fmt::format("rows with numbers above the data, which are not data: {}; see --skip-lines "
                    "and --no-header",
                    rows));

  std::vector<std::string> kinds;
  std::vector<Index> numbers;
  for (const auto& [c, kind] : layout_.columns.indices) {
    if (std::ssize(kinds) == most_named) break;
    const bool is_named = layout_.has_names() && !layout_.name_of(c).empty();
    kinds.push_back(fmt::format(
        "{} is {}", is_named ? excerpt(layout_.name_of(c)) : fmt::format("column {}", c + 1),
        describe(kind)));
    numbers.push_back(c + 1);
  }
  if (kinds.empty()) return;
  schema.description.push_back(
      fmt::format("numbers taken as labels: {}; --values {} makes data of them",
                  fmt::join(kinds, ", "), fmt::join(numbers, ",")));
}

}  // namespace snipe::io
