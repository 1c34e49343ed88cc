#include "io/text/text_table.hpp"

#include <fmt/format.h>

#include <stdexcept>
#include <utility>

#include "io/text/columns.hpp"

namespace snipe::io {

namespace {

/// All that is detected from the first lines.
struct Plan {
  Plan(std::string_view head, Delimiter separator, const ReadOptions& options)
      : delimiter(separator), cells{'.', Missing(options.missing)} {
    const Excerpt excerpt(head, delimiter, options.skip_lines);
    if (excerpt.records.empty()) return;
    if (options.decimal.empty()) {
      const DecimalEvidence evidence(excerpt, cells.missing);
      decimal_is_open = !evidence.is_decisive() && delimiter.character != ',';
      cells.decimal = evidence.decide(delimiter);
    } else if (options.decimal == "comma" || options.decimal == ",") {
      cells.decimal = ',';
    } else if (options.decimal != "point" && options.decimal != ".") {
      throw std::invalid_argument("--decimal must be point or comma");
    }
    start = find_start(excerpt, cells, delimiter, options.header);
    has_rows = start.record < excerpt.records.size();
    columns = classify_columns(excerpt, start, cells, options);
  }

  Delimiter delimiter;
  CellReader cells;
  Start start;
  Columns columns;
  bool has_rows = false;
  bool decimal_is_open = false;
};

/// The head, and the later lines that settle what it leaves open: the kind of a column that starts
/// empty, and the decimal mark if it has only whole numbers.
std::string with_telling_lines(std::string head, TextStream& text, const Plan& plan) {
  constexpr Index lines_each = 8;
  std::vector<std::pair<Index, Index>> wanted;
  for (const Index column : plan.columns.unseen) wanted.emplace_back(column, lines_each);
  Index marks = plan.decimal_is_open ? 8 * lines_each : 0;
  std::size_t offset = 0;
  for (const std::size_t known = head.size();
       (marks > 0 || !wanted.empty()) && Index(head.size()) < longest_line;) {
    const Record* record = text.next(plan.delimiter);
    if (record == nullptr) break;
    if ((offset += record->text.size()) <= known) continue;
    bool tells = false;
    for (auto& [column, lines] : wanted) {
      if (column >= record->size() || plan.cells.missing.matches(content(record->fields[column])))
        continue;
      tells = true;
      --lines;
    }
    std::erase_if(wanted, [](const auto& entry) { return entry.second == 0; });
    const bool has_mark =
        marks > 0 &&
        std::any_of(plan.columns.values.begin(), plan.columns.values.end(), [&](Index c) {
          return c < record->size() &&
                 record->fields[c].find_first_of(".,") != std::string_view::npos;
        });
    marks -= has_mark ? 1 : 0;
    if (tells || has_mark) head += record->text;
  }
  text.rewind();
  return head;
}

Plan detect(TextStream& text, const ReadOptions& options) {
  const auto plan_from = [&](std::string_view head, Delimiter delimiter) {
    try {
      return Plan(head, delimiter, options);
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(text.bytes().name() + ", " + error.what());
    }
  };
  constexpr Index most_lines_above = 100'000;
  for (Index lines = options.skip_lines + 2;; lines += std::max<Index>(1, (lines - 16) / 2)) {
    const std::string head(text.head(lines));
    const bool is_all = text.has_ended() && head == text.head(Index{1} << 60U);
    Plan plan = plan_from(head, detect_delimiter(head, options));
    if (plan.has_rows && !plan.columns.values.empty()) {
      if (is_all || !text.bytes().can_rewind() ||
          (plan.columns.unseen.empty() && !plan.decimal_is_open))
        return plan;
      return plan_from(with_telling_lines(head, text, plan), plan.delimiter);
    }
    if (is_all || lines > options.skip_lines + most_lines_above) {
      throw std::runtime_error(text.bytes().name() +
                               (!plan.has_rows
                                    ? ": it has no rows of data"
                                    : ": no column holds numbers; if that is wrong, give "
                                      "--delimiter, --decimal or --missing"));
    }
    lines = std::max<Index>(lines, std::count(head.begin(), head.end(), '\n'));
  }
}

class TextTable final : public Table {
 public:
  TextTable(TextStream text, const ReadOptions& options)
      : text_(std::move(text)), plan_(detect(text_, options)) {
    const Columns& columns = plan_.columns;
    std::vector<std::string> header = plan_.start.names;
    if (!header.empty()) header.resize(columns.count);
    schema.features = std::ssize(columns.values);
    for (const Index c : columns.values) {
      if (!header.empty()) schema.feature_names.push_back(header[c]);
    }
    for (const Index c : columns.labels) {
      schema.label_names.push_back(header.empty() ? fmt::format("column{}", c + 1) : header[c]);
    }
    schema.dialect = Dialect{plan_.delimiter, plan_.cells.decimal, text_.encoding(),
                             header,          columns.values,      columns.count};
    schema.description = describe_all();
  }

  bool read(Rows& rows, Keep keep) override {
    rows.count = 0;
    rows.features = schema.features;
    rows.values.clear();
    rows.labels.clear();
    rows.text.clear();
    rows.cells.clear();
    const Record* record = text_.next(plan_.delimiter);
    if (record == nullptr) return false;
    for (; record != nullptr; record = text_.next(plan_.delimiter, false)) {
      if (holds_data(*record)) add(*record, rows, keep);
      if (keep.text) rows.text += record->text;
    }
    return true;
  }

  [[nodiscard]] bool can_rewind() const override { return text_.bytes().can_rewind(); }
  void rewind() override { text_.rewind(); }
  [[nodiscard]] double progress() const override { return text_.bytes().progress(); }

 private:
  [[nodiscard]] bool holds_data(const Record& record) const {
    if (record.line < plan_.start.line || record.is_blank()) return false;
    if (!record.has_comment_mark()) return true;
    // A label may start like a comment, as #7 does, and so does a spreadsheet's #DIV/0!.
    const std::string_view first = trimmed(record.fields[0]);
    if (record.size() < plan_.columns.count || first.size() < 2 || first[1] == ' ') return false;
    return plan_.columns.values[0] != 0 || first.ends_with('!') || first.ends_with('?') ||
           plan_.cells.read(first);
  }

  void add(const Record& record, Rows& rows, Keep keep) {
    const Columns& columns = plan_.columns;
    check_width(record);
    if (columns.values[0] > 0) notice_totals(record);
    rows.values.resize(rows.values.size() + columns.values.size());
    double* out = &rows.values[rows.count++ * rows.features];
    const Index done = plan_.cells.read(record, columns.values, out);
    if (done < rows.features) refuse_cell(record, columns.values[done]);
    if (keep.labels) {
      for (const Index c : columns.labels) rows.labels.push_back(text_of(record.fields[c]));
    }
    for (Index c = 0; keep.text && c < columns.count; ++c) {
      const std::string_view field = record.fields[c];
      rows.cells.push_back(
          {std::ssize(rows.text) + (field.data() - record.text.data()), std::ssize(field)});
    }
  }

  void notice_totals(const Record& record) {
    const std::string label = lower_case(content(record.fields[0]).substr(0, 12));
    for (const std::string_view word :
         {"total", "totals", "grand total", "sum", "average", "mean"}) {
      if (label != word) continue;
      doubt = fmt::format(
          "line {} is labelled {}, and was taken as data; if it sums up the others, remove it",
          record.line, shown(content(record.fields[0])));
    }
  }

  void check_width(const Record& record) const {
    const Index count = plan_.columns.count;
    if (record.size() < count) {
      refuse(record, record.size(),
             fmt::format("the row ends after {} of {} fields", record.size(), count));
    }
    for (Index c = count; c < record.size(); ++c) {
      if (content(record.fields[c]).empty()) continue;
      const bool was_empty =
          std::count(plan_.columns.unseen.begin(), plan_.columns.unseen.end(), c) > 0;
      refuse(record, c,
             was_empty ? fmt::format("this column began empty; keep it with --values {}", c + 1)
                       : fmt::format("the row has {} fields, not {}", record.size(), count));
    }
  }

  [[noreturn]] void refuse_cell(const Record& record, Index c) const {
    const bool is_infinite = plan_.cells.read(record.fields[c]).has_value();
    const std::string_view text = content(record.fields[c]);
    std::string advice = fmt::format("if it marks a missing value give --missing={}", shown(text));
    if (!is_infinite) advice += fmt::format(", and if the column holds labels --labels {}", c + 1);
    if (!is_infinite && parse_number(text, plan_.cells.decimal == '.' ? ',' : '.')) {
      advice = "the numbers before it have another decimal mark; --decimal sets it";
    }
    if (record.line == plan_.start.line && plan_.start.names.empty()) {
      advice += "; if this line names the columns give --header";
    }
    refuse(
        record, c,
        fmt::format("{} is not a {}number; {}", shown(text), is_infinite ? "finite " : "", advice));
  }

  [[noreturn]] void refuse(const Record& record, Index c, const std::string& why) const {
    const std::vector<std::string>& names = plan_.start.names;
    const bool named = c < std::ssize(names) && !names[c].empty();
    throw std::runtime_error(fmt::format("{}, line {}, column {}{}: {}", text_.bytes().name(),
                                         record.line, c + 1,
                                         named ? " (" + shown(names[c]) + ")" : "", why));
  }

  std::string describe_all() {
    std::string words = text_.bytes().is_gzip() ? "gzip, " : "";
    if (!text_.encoding().name.empty()) words += text_.encoding().name + ", ";
    if (!is_utf8(text_.head(1))) words += "Windows-1252 (or give --encoding), ";
    words += fmt::format("{}-separated, decimal {}, {}, data from line {}, {} columns of numbers",
                         describe(plan_.delimiter), plan_.cells.decimal == '.' ? "point" : "comma",
                         plan_.start.names.empty() ? "no header" : "header", plan_.start.line,
                         schema.features);
    constexpr std::size_t most_named = 8;
    for (std::size_t k = 0; k < std::min(schema.label_names.size(), most_named); ++k) {
      words += (k == 0 ? ", labels " : " ") + shown(schema.label_names[k]);
    }
    return schema.label_names.size() > most_named ? words + " and more" : words;
  }

  TextStream text_;
  Plan plan_;
};

/// Samples are columns, so the whole table is held. Its first label column names the features.
class TransposedTextTable final : public Table {
 public:
  explicit TransposedTextTable(TextTable table) {
    for (Rows part; table.read(part, {true, true});) {
      for (Rows::Span& cell : part.cells) cell.start += std::ssize(whole_.text);
      whole_.cells.insert(whole_.cells.end(), part.cells.begin(), part.cells.end());
      whole_.values.insert(whole_.values.end(), part.values.begin(), part.values.end());
      whole_.text += part.text;
      whole_.features += part.count;
      for (std::size_t k = 0; k < part.labels.size(); k += table.schema.label_names.size()) {
        schema.feature_names.push_back(part.labels[k]);
      }
    }
    whole_.count = table.schema.features;
    whole_.by_columns = true;
    whole_.labels = table.schema.feature_names;
    if (!whole_.labels.empty()) schema.label_names = {"sample"};
    schema.features = whole_.features;
    doubt = table.doubt;
    schema.dialect = table.schema.dialect;
    schema.description = table.schema.description + ", each a sample";
  }

  bool read(Rows& rows, Keep /*keep*/) override {
    if (!given_) rows = whole_;
    return !std::exchange(given_, true);
  }
  void rewind() override { given_ = false; }
  [[nodiscard]] double progress() const override { return given_ ? 1 : 0; }

 private:
  Rows whole_;
  bool given_ = false;
};

}  // namespace

std::unique_ptr<Table> open_text_table(TextStream text, const ReadOptions& options) {
  if (!options.transpose) return std::make_unique<TextTable>(std::move(text), options);
  return std::make_unique<TransposedTextTable>(TextTable(std::move(text), options));
}

}  // namespace snipe::io
