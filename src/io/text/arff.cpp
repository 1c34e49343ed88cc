#include "io/text/arff.hpp"

#include <fmt/format.h>

#include <stdexcept>

namespace snipe::io {

namespace {

std::string unescaped(std::string_view field) {
  if (field.size() < 2 || (field[0] != '\'' && field[0] != '"')) return std::string(field);
  std::string text;
  for (std::size_t k = 1; k < field.size() && field[k] != field[0]; ++k)
    text += field[field[k] == '\\' && k + 1 < field.size() ? ++k : k];
  return text;
}

void add_attribute(const Record& record, Arff& arff) {
  // The list of a category's values may follow its name without a space.
  const std::string_view name = record.size() > 1 ? record.fields[1] : "";
  const std::string type = record.size() > 2 ? lower_case(record.fields[2]) : "";
  if (name.empty() || type == "relational") {
    throw std::runtime_error(
        fmt::format("line {}: an attribute must have a name, and not be relational", record.line));
  }
  const bool is_quoted = name[0] == '\'' || name[0] == '"';
  if (!type.starts_with("numeric") && !type.starts_with("real") && !type.starts_with("integer"))
    arff.categories.push_back(std::ssize(arff.names));
  arff.names.push_back(unescaped(is_quoted ? name : name.substr(0, name.find('{'))));
}

}  // namespace

std::optional<Arff> read_arff(std::string_view head) {
  std::optional<Arff> arff;
  for (Record record; next_record(head, true, {' ', true, true}, record);) {
    head.remove_prefix(record.text.size());
    if (arff) arff->lines = record.line;
    if (record.is_blank() || record.is_comment) continue;
    const std::string keyword = lower_case(record.fields[0]);
    if (!arff && keyword != "@relation") break;
    if (!arff) arff = Arff{{}, {}, record.line};
    if (keyword == "@attribute") add_attribute(record, *arff);
    if (keyword == "@data") break;
  }
  return arff;
}

ReadOptions Arff::applied_to(ReadOptions options) const {
  options.skip_lines = lines;
  if (options.decimal.empty()) options.decimal = "point";
  return options;
}

Start Arff::start(const Excerpt& excerpt) const {
  const auto first = std::ranges::find_if_not(excerpt.records, &Record::is_comment);
  if (first != excerpt.records.end() && trimmed(first->text).starts_with('{')) {
    throw std::runtime_error(
        fmt::format("line {}: sparse ARFF is not read; save it with all its values", first->line));
  }
  return {.record = static_cast<std::size_t>(first - excerpt.records.begin()),
          .line = lines + 1,
          .names = names,
          .categories = categories,
          .header_line = lines + 1,
          .names_stand_apart = true};
}

}  // namespace snipe::io
