#include "io/text/syntax.hpp"

#include <fmt/core.h>

#include <map>
#include <stdexcept>

#include "io/text/timestamp.hpp"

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
         std::isnan(read_timestamp(field).readings[Timestamp::time_of_day]);
}

Index digits_in_numbers(const Excerpt& excerpt, Delimiter delimiter) {
  const auto could_name = [&](const Record& record) {
    return record.size() == excerpt.width && std::ranges::none_of(record.fields, is_number);
  };
  const bool is_doubted =
      delimiter.character == ' ' && std::ranges::none_of(excerpt.records, could_name);
  Index digits = 0;
  for (const Record& record : excerpt.records) {
    if (record.size() != excerpt.width || record.has_comment_mark()) continue;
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
  std::map<Index, Index> widths;
  for (Record record; next_record(text, true, delimiter, record);) {
    text.remove_prefix(record.text.size());
    if (record.line <= skip_lines || record.is_blank()) continue;
    records.push_back(record);
    if (record.has_comment_mark() ||
        std::none_of(record.fields.begin(), record.fields.end(), is_number)) {
      continue;
    }
    const Index votes = ++widths[record.size()];
    if (std::pair(votes, record.size()) > std::pair(widths[width], width)) width = record.size();
  }
  if (width == 0 && !records.empty()) width = records.back().size();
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
  for (const auto& [name, delimiter] : delimiters) {
    const bool occurs =
        head.find_first_of(delimiter.runs ? " \t" : std::string(1, delimiter.character)) !=
        std::string_view::npos;
    if (!occurs && name != "comma") continue;
    const Excerpt excerpt(head, delimiter, options.skip_lines);
    const std::pair score{digits_in_numbers(excerpt, delimiter), excerpt.width > 1};
    if (score > best_score) std::tie(best, best_score) = std::pair(delimiter, score);
  }
  return best;
}

DecimalEvidence::DecimalEvidence(const Excerpt& excerpt, const Missing& missing) {
  for (const Record& record : excerpt.records) {
    if (record.size() < excerpt.width || record.has_comment_mark()) continue;
    for (const std::string_view field : record.fields) {
      const std::optional<double> with_point = parse_number(content(field), '.');
      const std::optional<double> with_comma = parse_number(content(field), ',');
      if (!with_point || !with_comma) {
        points += with_point ? 1 : 0;
        commas += with_comma ? 1 : 0;
      } else if (*with_point == *with_comma) {
        integers += missing.matches(*with_point) ? 0 : 1;
      } else if (ambiguous.empty()) {
        ambiguous = content(field);
        ambiguous_line = record.line;
      }
    }
  }
}

char DecimalEvidence::decide(Delimiter delimiter) const {
  if (is_decisive() || ambiguous.empty()) return commas > points ? ',' : '.';
  const bool has_point = ambiguous.find('.') != std::string::npos;
  // Where commas or blanks delimit, points are decimal; and quoted commas among plain whole numbers
  // separate thousands.
  if (has_point ? delimiter.character != ';' : delimiter.character == ',' && integers > 0)
    return '.';
  throw std::runtime_error(
      fmt::format("line {}: the mark in {} could be decimal or separate thousands; say which with "
                  "--decimal point or --decimal comma",
                  ambiguous_line, shown(ambiguous)));
}

std::string describe(Delimiter delimiter) {
  for (const auto& [name, known] : delimiters) {
    if (known.character == delimiter.character) return known.runs ? "space" : std::string(name);
  }
  return shown({&delimiter.character, 1});
}

}  // namespace snipe::io
