#include "io/text/syntax.hpp"

#include <fmt/format.h>

#include <map>
#include <stdexcept>

#include "tables/time/timestamp.hpp"

namespace snipe::io {

namespace {

const std::pair<std::string_view, Delimiter> delimiters[] = {
    {"tab", {'\t'}},  {"semicolon", {';'}},    {"pipe", {'|'}},
    {"comma", {','}}, {"spaces", {' ', true}}, {"space", {' '}}};

/// Excel's way to name the delimiter.
std::optional<char> declared_delimiter(std::string_view head) {
  if (head.starts_with('"')) head.remove_prefix(1);
  if (head.size() < 6 || lower_case(head.substr(0, 4)) != "sep=") return std::nullopt;
  return head[4];
}

bool is_number(std::string_view field) {
  const std::string_view text = content(field);
  return parse_number(text, '.') ||
         (text.find_first_of(".,") != text.npos && parse_number(text, ','));
}

/// As 12:00,north,3.5 is, when the spaces of a date such as 1 May 2024 have cut its row.
bool is_uncut(std::string_view field) {
  return field.find_first_of(",;|") != field.npos && !field.starts_with('"') && !is_number(field) &&
         std::isnan(tables::read_timestamp(field).readings[tables::Timestamp::time_of_day]);
}

const Record& middle_of(const Excerpt& excerpt) {
  return excerpt.records[(excerpt.records.size() - 1) * 3 / 4];
}

/// Whether a row of data has a number after a bracket that opens, and one before a bracket that
/// closes.
bool has_groups(const Excerpt& excerpt) {
  return !excerpt.records.empty() && !middle_of(excerpt).is_comment &&
         std::ranges::count_if(middle_of(excerpt).fields, [](std::string_view field) {
           return ungrouped(field).size() < trimmed(field).size() && is_number(ungrouped(field));
         }) >= 2;
}

/// Whether most rows have the width, and no field of one is itself several numbers.
bool explains_all_rows(const Excerpt& excerpt) {
  const auto holds_numbers = [](std::string_view field) {
    Record parts;
    return !is_number(field) && next_record(field, true, {' ', true, false, true}, parts) &&
           parts.size() > 1 && std::ranges::all_of(parts.fields, is_number);
  };
  const auto has_width = [&](const Record& record) { return record.size() == excerpt.width; };
  return excerpt.width > 1 &&
         2 * std::ranges::count_if(excerpt.records, has_width) > std::ssize(excerpt.records) &&
         std::ranges::none_of(middle_of(excerpt).fields, holds_numbers);
}

Index digits_in_numbers(const Excerpt& excerpt, Delimiter delimiter) {
  const auto could_name = [&](const Record& record, const Record& next) {
    return record.size() == excerpt.width && next.size() == excerpt.width &&
           std::ranges::none_of(record.fields, is_number) &&
           std::ranges::none_of(record.fields, is_uncut) &&
           std::ranges::any_of(next.fields, is_uncut);
  };
  const bool is_doubted =
      delimiter.character == ' ' &&
      std::ranges::adjacent_find(excerpt.records, could_name) == excerpt.records.end();
  Index digits = 0;
  for (const Record& record : excerpt.records) {
    if (record.size() != excerpt.width || record.is_comment) continue;
    if (is_doubted && std::ranges::any_of(record.fields, is_uncut)) continue;
    for (const std::string_view field : record.fields) {
      if (!is_number(field)) continue;
      digits +=
          std::count_if(field.begin(), field.end(), [](char c) { return c >= '0' && c <= '9'; });
    }
  }
  return digits;
}

}  // namespace

Excerpt::Excerpt(std::string_view text, Delimiter delimiter, Index skip_lines) {
  if (declared_delimiter(text)) skip_lines = std::max<Index>(skip_lines, 1);
  first_line = skip_lines + 1;
  std::map<std::pair<bool, Index>, Index> widths;  // of comments, and of other records
  for (Record record; next_record(text, true, delimiter, record);) {
    text.remove_prefix(record.text.size());
    if (record.line <= skip_lines || record.is_blank()) continue;
    records.push_back(record);
    if (std::ranges::any_of(record.fields, is_number))
      ++widths[{!record.is_comment, record.size()}];
  }
  if (records.empty()) return;
  const auto votes = [](const auto& entry) {
    return std::tuple(entry.first.first, entry.second, entry.first.second);
  };
  width = widths.empty() ? records.back().size()
                         : std::ranges::max_element(widths, {}, votes)->first.second;

  // Where rows start with free text, a line of their shape is a row, whatever it starts with.
  const auto is_row = [&](const Record& record) {
    return record.size() == width &&
           std::any_of(record.fields.begin() + 1, record.fields.end(), is_number);
  };
  const bool has_free_labels = std::ranges::none_of(records, [&](const Record& record) {
    return !record.is_comment && is_row(record) &&
           (is_number(record.fields[0]) ||
            tables::read_timestamp(content(record.fields[0])).is_date());
  });
  const bool has_plain_rows = !widths.empty() && widths.rbegin()->first.first;
  for (Record& record : records) {
    if (has_free_labels && is_row(record) && record.fields[0].size() > 1 &&
        (has_plain_rows || !delimiter.runs))
      record.is_comment = false;
  }
}

Delimiter detect_delimiter(std::string_view head, const ReadOptions& options, bool is_arff) {
  if (is_arff) {  // commas, unless its rows have none
    const Excerpt rows(head, {',', false, true}, options.skip_lines);
    return rows.width > 1 ? Delimiter{',', false, true} : Delimiter{' ', true, true};
  }
  for (const auto& [name, delimiter] : delimiters) {
    if (options.delimiter == name) return delimiter;
  }
  if (options.delimiter == "\\t") return {'\t'};
  if (options.delimiter.size() == 1) return {options.delimiter[0], options.delimiter == " "};
  if (!options.delimiter.empty()) {
    throw std::invalid_argument(
        "--delimiter must be one character, or comma, semicolon, tab, pipe, space or spaces");
  }
  if (const std::optional<char> declared = declared_delimiter(head)) return {*declared};

  Delimiter best;
  std::pair<Index, bool> best_score{-1, false};
  bool is_explained = false;
  for (const auto& [name, delimiter] : delimiters) {
    const bool occurs =
        head.find_first_of(delimiter.runs ? " \t" : std::string(1, delimiter.character)) !=
        std::string_view::npos;
    if (!occurs && name != "comma") continue;
    if (delimiter.character == ' ' && is_explained) continue;
    Delimiter tried = delimiter;
    Excerpt excerpt(head, tried, options.skip_lines);
    if ((tried.groups = has_groups(excerpt))) excerpt = Excerpt(head, tried, options.skip_lines);
    const std::pair score{digits_in_numbers(excerpt, tried), excerpt.width > 1};
    if (score <= best_score) continue;
    std::tie(best, best_score) = std::pair(tried, score);
    is_explained = name != "comma" && score.first > 0 && explains_all_rows(excerpt);
  }
  return best;
}

DecimalEvidence::DecimalEvidence(const Excerpt& excerpt, const Missing& missing) {
  std::vector<std::array<bool, 2>> kinds(excerpt.width);  // whether it has hundreds, and such cells
  for (const Record& record : excerpt.records) {
    if (record.size() < excerpt.width || record.is_comment) continue;
    for (Index c = 0; c < excerpt.width; ++c) {
      const std::string_view field = record.fields[c];
      const std::optional<double> with_point = parse_number(content(field), '.');
      const std::optional<double> with_comma = parse_number(content(field), ',');
      if (!with_point || !with_comma) {
        points += with_point ? 1 : 0;
        commas += with_comma ? 1 : 0;
      } else if (*with_point == *with_comma) {
        integers += missing.matches(*with_point) ? 0 : 1;
        kinds[c][0] |= std::abs(*with_point) >= 100 && std::abs(*with_point) < 999 &&
                       &record != excerpt.records.data();
      } else {
        kinds[c][1] = true;
        if (ambiguous.empty())
          std::tie(ambiguous, ambiguous_line) = std::pair(content(field), record.line);
      }
      has_hundreds |= kinds[c][0] && kinds[c][1];
    }
  }
}

char DecimalEvidence::decide(Delimiter delimiter) const {
  if (is_decisive() || ambiguous.empty()) return commas > points ? ',' : '.';
  const bool has_point = ambiguous.find('.') != std::string::npos;
  // Where commas or blanks delimit, points are decimal unless 987 stands beside 1.002; and quoted
  // commas among plain whole numbers separate thousands.
  if (has_point ? delimiter.character != ';' && !has_hundreds
                : delimiter.character == ',' && integers > 0)
    return '.';
  throw std::runtime_error(
      fmt::format("line {}: the mark in {} could be decimal or separate thousands; say which with "
                  "--decimal point or --decimal comma",
                  ambiguous_line, excerpt(ambiguous)));
}

std::string describe(Delimiter delimiter) {
  for (const auto& [name, known] : delimiters) {
    if (known.character == delimiter.character) return known.runs ? "space" : std::string(name);
  }
  return excerpt({&delimiter.character, 1});
}

}  // namespace snipe::io
