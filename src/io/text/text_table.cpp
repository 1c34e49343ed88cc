#include "io/text/text_table.hpp"

#include <fmt/format.h>

#include <stdexcept>

#include "io/output.hpp"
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
  describe_layout();
  if (const Index rows = layout_.start.rows_above) {
    doubts.push_back(fmt::format(
        "rows of numbers above the header, which are left out: {}; the data start at line {}", rows,
        layout_.start.line));
  }
}

bool TextTable::read_unmarked(Rows& rows, Keep keep) {
  rows.clear();
  rows.features = schema.features;
  const Record* record = text_.next(layout_.delimiter);
  if (record == nullptr) return false;
  for (; record != nullptr; record = text_.next(layout_.delimiter, false)) {
    if (holds_data(*record)) add(*record, rows, keep);
    if (keep.text) rows.text += record->text;
  }
  return true;
}

Rows TextTable::read_all() {
  Rows all;
  for (Rows part; read(part, {true, true});) all.append(part);
  return all;
}

void TextTable::peek_labels(const std::function<bool(std::span<const std::string>)>& visit) {
  std::vector<std::string> labels;
  const auto goes_on = [&](const Record& record) {
    if (!holds_data(record) || record.size() < layout_.columns.count) return true;
    labels.clear();
    for (const Index c : layout_.columns.labels) labels.push_back(text_of(record.fields[c]));
    return visit(labels);
  };
  if (!can_rewind()) {
    const Excerpt head(text_.head(layout_.start.line), layout_.delimiter, 0);
    std::ignore = std::ranges::all_of(head.records, goes_on);
    return;
  }
  for (const Record* record = nullptr;
       (record = text_.next(layout_.delimiter)) != nullptr && goes_on(*record);) {
  }
  rewind();
}

std::unique_ptr<Rewriter> TextTable::open_rewriter(const std::string& path) const {
  check_writable_format(path);
  const std::string extension = extension_of(path);
  if (extension == ".npy") return Table::open_rewriter(path);
  // Any delimiter is at home in a .csv, so only a .tsv is changed to become one.
  const bool has_tabs = layout_.delimiter.character == '\t';
  std::optional<char> new_delimiter;
  if (extension == ".tsv" && !has_tabs) new_delimiter = '\t';
  if (extension == ".csv" && has_tabs && extension_of(name()) == ".tsv") new_delimiter = ',';
  return open_text_rewriter(path, layout_, text_.encoding(), new_delimiter);
}

bool TextTable::holds_data(const Record& record) const {
  if (record.line < layout_.start.line || record.is_blank()) return false;
  if (!record.has_comment_mark()) return true;
  // A label may start like a comment, as #7 does, and so does a spreadsheet's #DIV/0!.
  const Columns& columns = layout_.columns;
  const std::string_view first = trimmed(record.fields[0]);
  if (record.size() < columns.count || first.size() < 2 || first[1] == ' ') return false;
  const bool starts_with_text = columns.values[0] != 0 && !columns.indices.contains(0);
  return starts_with_text || first.ends_with('!') || first.ends_with('?') ||
         layout_.cells.read(first);
}

void TextTable::add(const Record& record, Rows& rows, Keep keep) {
  const Columns& columns = layout_.columns;
  check_width(record);
  if (columns.values[0] > 0) notice_totals(record);
  rows.values.resize(rows.values.size() + columns.values.size());
  if (read_values(record, 0, &rows.values[rows.count++ * rows.features]) < rows.features)
    refuse_cells(record);
  if (keep.labels) {
    for (const Index c : columns.labels) rows.labels.push_back(text_of(record.fields[c]));
  }
  for (Index c = 0; keep.text && c < columns.count; ++c) {
    const std::string_view field = record.fields[c];
    rows.cells.push_back(
        {std::ssize(rows.text) + (field.data() - record.text.data()), std::ssize(field)});
  }
}

Index TextTable::read_values(const Record& record, Index from, double* out) const {
  const std::span<const Index> chosen = layout_.columns.values;
  for (Index i = from;; out[i++] = NAN) {
    i += layout_.cells.read(record, chosen.subspan(i), out + i);
    if (i == schema.features || !markers.matches(i, content(record.fields[chosen[i]]))) return i;
  }
}

void TextTable::notice_totals(const Record& record) {
  const std::string_view label = content(record.fields[0]);
  if (has_totals_ || label.size() < 3 || label.size() > 11 || label[0] < 'A') return;
  const std::string word = lower_case(label);
  has_totals_ = word == "grand total" || is_among(word, "total totals sum average mean");
  if (!has_totals_) return;
  doubts.push_back(fmt::format(
      "line {} is labelled {}, and was taken as data; if it sums up the others, remove it",
      record.line, shown(label)));
}

void TextTable::check_width(const Record& record) const {
  const auto refuse = [&](Index c, const std::string& why) {
    throw std::runtime_error(
        fmt::format("{}, {}: {}", name(), place_in(layout_, record.line, c), why));
  };
  const Index count = layout_.columns.count;
  if (record.size() < count)
    refuse(record.size(), fmt::format("the row ends after {} of {} fields", record.size(), count));
  for (Index c = count; c < record.size(); ++c) {
    if (content(record.fields[c]).empty()) continue;
    refuse(c, std::ranges::count(layout_.columns.unseen, c) > 0
                  ? fmt::format("this column began empty; keep it with --values {}", c + 1)
                  : fmt::format("the row has {} fields, not {}", record.size(), count));
  }
}

/// It reads on for a moment, so that one message can name all the columns that have such cells.
void TextTable::refuse_cells(const Record& first) {
  constexpr Index most_cells = 20'000'000;
  BadCells bad(layout_);
  std::vector<double> values(schema.features);
  const Record* record = &first;
  try {
    for (Index seen = 0; record != nullptr && seen < most_cells; seen += layout_.columns.count) {
      if (holds_data(*record) && record->size() >= layout_.columns.count) {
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
  if (!is_utf8(text_.head(1))) words += "Windows-1252 (or give --encoding), ";
  words += fmt::format(
      "{}-separated, decimal {}, {}, data from line {}, {} columns of numbers",
      describe(layout_.delimiter), layout_.cells.decimal == '.' ? "point" : "comma",
      layout_.has_names() ? "header" : "no header", layout_.start.line, schema.features);
  const std::vector<std::string>& labels = schema.label_names;
  for (Index k = 0; k < std::min(std::ssize(labels), most_named); ++k)
    words += (k == 0 ? ", labels " : " ") + shown(labels[k]);
  schema.description = {std::ssize(labels) > most_named ? words + " and more" : words};

  std::vector<std::string> kinds;
  std::vector<Index> numbers;
  for (const auto& [c, kind] : layout_.columns.indices) {
    if (std::ssize(kinds) == most_named) break;
    const bool is_named = layout_.has_names() && !layout_.name_of(c).empty();
    kinds.push_back(fmt::format(
        "{} is {}", is_named ? shown(layout_.name_of(c)) : fmt::format("column {}", c + 1), kind));
    numbers.push_back(c + 1);
  }
  if (kinds.empty()) return;
  schema.description.push_back(
      fmt::format("numbers taken as labels: {}; --values {} makes data of them",
                  fmt::join(kinds, ", "), fmt::join(numbers, ",")));
}

}  // namespace snipe::io
