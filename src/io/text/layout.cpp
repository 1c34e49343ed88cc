#include "io/text/layout.hpp"

#include <fmt/format.h>

#include <set>
#include <stdexcept>

#include "io/text/arff.hpp"

namespace snipe::io {

namespace {

/// With decimal commas between commas, each name has two fields.
void refuse_cut_numbers(const Excerpt& excerpt, const Start& start) {
  if (start.record == 0 || start.record == excerpt.records.size()) return;
  const Record& names = excerpt.records[start.record - 1];
  const auto is_digits = [](std::string_view field) {
    return has_digit(field) && trimmed(field).find_first_not_of("-0123456789", 0) == field.npos &&
           trimmed(field).rfind('-') + 1 <= 1;
  };
  const auto is_cut = [&](const Record& row) {
    const Index whole = std::ranges::count_if(row.fields, is_digits);
    return whole >= 2 && names.size() + whole / 2 == row.size() && whole % 2 == 0;
  };
  if (names.is_comment || names.size() >= excerpt.width ||
      !std::ranges::all_of(std::span(excerpt.records).subspan(start.record), is_cut))
    return;
  throw std::runtime_error(
      fmt::format("line {}: {} fields stand under {} names, so the commas could be decimal; if so, "
                  "the columns need another --delimiter, and if not, give --delimiter comma",
                  names.line, excerpt.width, names.size()));
}

/// The layout that some lines show, and what they leave open.
struct Guess : Layout {
  /// The lines follow each other in the file for the first `unbroken` bytes.
  Guess(std::string_view head, std::size_t unbroken, Delimiter separator,
        const ReadOptions& options, const std::optional<Arff>& arff)
      : Layout{separator, {'.', Missing(options.missing)}, {}, {}} {
    Excerpt excerpt(head, delimiter, options.skip_lines);
    if (excerpt.records.empty()) return;
    excerpt.unbroken = std::ranges::count_if(excerpt.records, [&](const Record& record) {
      return record.text.data() < head.data() + unbroken;
    });
    if (options.decimal.empty()) {
      const DecimalEvidence evidence(excerpt, cells.missing);
      decimal_is_open = !evidence.is_decisive() && delimiter.character != ',';
      cells.decimal = evidence.decide(delimiter);
    } else if (options.decimal == "comma" || options.decimal == ",") {
      cells.decimal = ',';
    } else if (options.decimal != "point" && options.decimal != ".") {
      throw std::invalid_argument("--decimal must be point or comma");
    }
    // Which column a word is for is not known before the header is.
    CellReader lenient = cells;
    for (const std::string& word : MarkerRules(options.missing).words()) lenient.missing.add(word);
    // A model tells its own names from data, also if they are numbers.
    const std::set<std::string_view> known(options.known.names.begin(), options.known.names.end());
    std::set<std::string_view> first;
    for (const std::string_view field : excerpt.records[0].fields) first.insert(content(field));
    const bool has_known_names = known.size() > 1 && first == known;
    start = arff ? arff->start(excerpt)
                 : find_start(excerpt, lenient, delimiter,
                              has_known_names && !options.header ? true : options.header);
    if (delimiter.character == ',' && options.delimiter.empty() && !arff)
      refuse_cut_numbers(excerpt, start);
    start.prefer_names(options.known.names);
    has_rows = start.record < excerpt.records.size();
    columns = classify_columns(excerpt, start, lenient, options);
    const auto is_total = [](const Record& record) {
      return names_total(content(record.fields[0]));
    };
    sets_totals_aside =
        options.audits &&
        5 * (std::ranges::count_if(excerpt.records, is_total) - 1) < std::ssize(excerpt.records);
    // In a table without labels, the first rows may be nothing but holes.
    if (has_rows && columns.labels.empty() && !arff && (start.record == 0 || has_names())) {
      const Record* const above = start.record > 0 ? &excerpt.records[start.record - 1] : nullptr;
      start.line = above != nullptr ? above->line + above->lines : excerpt.first_line;
    }
  }

  [[nodiscard]] bool has_values() const { return has_rows && !columns.values.empty(); }

  bool has_rows = false;
  bool decimal_is_open = false;
};

/// The head, and the later lines that settle what it leaves open: the kind of a column that starts
/// empty, and the decimal mark if it has only whole numbers.
std::string with_telling_lines(std::string head, TextStream& text, const Guess& guess) {
  constexpr Index lines_each = 8;
  std::vector<std::pair<Index, Index>> wanted;
  for (const Index column : guess.columns.unseen) wanted.emplace_back(column, lines_each);
  Index marks = guess.decimal_is_open ? 8 * lines_each : 0;
  std::size_t offset = 0;
  for (const std::size_t known = head.size();
       (marks > 0 || !wanted.empty()) && Index(head.size()) < longest_line;) {
    const Record* record = text.next(guess.delimiter);
    if (record == nullptr) break;
    if ((offset += record->text.size()) <= known) continue;
    bool tells = false;
    for (auto& [column, lines] : wanted) {
      if (column >= record->size() || guess.cells.missing.matches(content(record->fields[column])))
        continue;
      tells = true;
      --lines;
    }
    std::erase_if(wanted, [](const auto& entry) { return entry.second == 0; });
    const bool has_mark = marks > 0 && std::ranges::any_of(guess.columns.values, [&](Index c) {
                            return c < record->size() &&
                                   record->fields[c].find_first_of(".,") != std::string_view::npos;
                          });
    marks -= has_mark ? 1 : 0;
    if (tells || has_mark) head += record->text;
  }
  text.rewind();
  return head;
}

}  // namespace

std::string Layout::name_of(Index column) const {
  if (!has_names()) return fmt::format("column{}", column + 1);
  return column < std::ssize(start.names) ? start.names[column] : "";
}

Layout detect_layout(TextStream& text, const ReadOptions& options) {
  const auto guess_from = [&](std::string_view head, std::size_t unbroken,
                              std::optional<Delimiter> delimiter) {
    try {
      const std::optional<Arff> arff = options.skip_lines > 0 ? std::nullopt : read_arff(head);
      const ReadOptions settled = arff ? arff->applied_to(options) : options;
      if (!delimiter) delimiter = detect_delimiter(head, settled, arff.has_value());
      return Guess(head, unbroken, *delimiter, settled, arff);
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(text.bytes().name() + ", " + error.what());
    }
  };
  constexpr Index most_lines_above = 100'000;
  for (Index lines = options.skip_lines + 2;; lines += std::max<Index>(1, (lines - 16) / 2)) {
    const std::string head(text.head(lines));
    const bool is_all = text.is_all(head);
    Guess guess = guess_from(head, head.size(), {});
    const bool is_open = !guess.columns.unseen.empty() || guess.decimal_is_open;
    const bool looks_further =
        guess.has_values() && is_open && !is_all && text.bytes().can_rewind();
    if (looks_further)
      guess = guess_from(with_telling_lines(head, text, guess), head.size(), guess.delimiter);
    if (guess.has_values()) return guess;
    if (is_all || looks_further || lines > options.skip_lines + most_lines_above) {
      throw std::runtime_error(text.bytes().name() +
                               (!guess.has_rows
                                    ? ": it has no rows of data"
                                    : ": no column holds numbers; if that is wrong, give "
                                      "--delimiter, --decimal or --missing"));
    }
    lines = std::max({lines, std::ranges::count(head, '\n'), std::ranges::count(head, '\r')});
  }
}

}  // namespace snipe::io
