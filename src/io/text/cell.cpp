#include "io/text/cell.hpp"

#include <fast_float/fast_float.h>

#include <cfloat>

#include "io/text/short_number.hpp"

namespace snipe::io {

namespace {

bool read_plain(std::string_view text, char decimal, double& value) {
  const char* const end = text.data() + text.size();
  const fast_float::parse_options options(fast_float::chars_format::general, decimal);
  return fast_float::from_chars_advanced(text.data(), end, value, options).ptr == end;
}

/// Removes the first of the prefixes that the text has, and returns it.
std::string_view take(std::string_view& text, std::initializer_list<std::string_view> prefixes) {
  for (const std::string_view prefix : prefixes) {
    if (text.empty() || text[0] != prefix[0] || !text.starts_with(prefix)) continue;
    text.remove_prefix(prefix.size());
    return prefix;
  }
  return {};
}

std::size_t take_digits(std::string_view& text, std::string& out) {
  const auto count = std::find_if_not(text.begin(), text.end(), is_digit) - text.begin();
  out += text.substr(0, count);
  text.remove_prefix(count);
  return count;
}

/// Digits in groups of three, or of two before the last as in India.
bool take_whole_part(std::string_view& text, char decimal, std::string& out) {
  const bool can_group = !text.starts_with('0');
  std::size_t digits = take_digits(text, out);
  const std::string_view mark =
      take(text, {decimal == '.' ? "," : ".", " ", "'", "\xc2\xa0", "\xa0", "\xe2\x80\xaf",
                  "\xe2\x80\x89", "\xe2\x80\x99"});
  if (mark.empty()) return true;
  if (!can_group || digits < 1 || digits > 3) return false;
  do {
    digits = take_digits(text, out);
  } while ((digits == 3 || (digits == 2 && mark == ",")) && text.starts_with(mark) &&
           !take(text, {mark}).empty());
  return digits == 3;
}

std::string_view take_sign(std::string_view& text) {
  const std::string_view sign = take(text, {"+", "-", "\xe2\x88\x92", "\xe2\x80\x93"});
  return sign.empty() || sign == "+" ? "" : "-";
}

}  // namespace

std::optional<double> parse_number(std::string_view text, char decimal) {
  // Most cells of a head are plain numbers or words, and detection reads each many times.
  double value = 0;
  if (!text.empty() && is_digit(text.back()) && read_plain(text, decimal, value)) return value;
  if (text.empty() || (text[0] > '9' && text[0] <= '~' && text[0] != 'i' && text[0] != 'I'))
    return {};
  std::string plain;
  if (text.size() > 2 && text.front() == '(' && text.back() == ')') {  // an accountant's minus
    text = text.substr(1, text.size() - 2);
    plain = "-";
  } else if (text.size() > 1 && text.back() == '-') {  // a mainframe's
    text.remove_suffix(1);
    plain = "-";
  }
  plain += take_sign(text);
  if (!text.empty() && !is_digit(text[0]) &&
      is_among(lower_case(text.substr(0, 9)), "inf infinity"))
    return plain.empty() ? HUGE_VAL : -HUGE_VAL;
  if (!take_whole_part(text, decimal, plain)) return std::nullopt;
  if (!take(text, {{&decimal, 1}}).empty()) take_digits(text, plain += '.');
  if (!take(text, {"e", "E", "d", "D"}).empty()) {
    (plain += 'e') += take_sign(text);
    take_digits(text, plain);
  }
  return text.empty() && !plain.empty() && read_plain(plain, '.', value) ? std::optional(value)
                                                                         : std::nullopt;
}

Missing::Missing(const std::vector<std::string>& declared) {
  for (const std::string& marker : declared) add(marker);
}

void Missing::add(std::string_view marker) {
  std::optional<double> value = parse_number(trimmed(marker), '.');
  if (!value) value = parse_number(trimmed(marker), ',');
  if (value) {
    values_.push_back(*value);
  } else {
    words_.push_back(lower_case(trimmed(marker)));
  }
}

bool Missing::matches(std::string_view text) const {
  constexpr std::size_t longest_usual = 7;
  if (text.find_first_not_of('-') == text.npos) return true;
  if (words_.empty() && text.size() > longest_usual) return false;
  const std::string word = lower_case(text);
  return is_among(word,
                  "na nan -nan n/a #n/a #na <na> n.a. null \\n none missing ? . \xa0 \xe2\x80\x93 "
                  "\xe2\x80\x94") ||
         std::find(words_.begin(), words_.end(), word) != words_.end();
}

void Missing::add_rounded_values() {
  for (const double value : std::vector(values_)) {
    if (std::abs(value) < 1.000001 * FLT_MAX) {
      values_.push_back(static_cast<float>(std::clamp<double>(value, -FLT_MAX, FLT_MAX)));
    }
  }
}

std::optional<double> CellReader::read(std::string_view field) const {
  if (field.empty()) return NAN;
  double plain = 0;
  if (read_plain(field, decimal, plain)) return missing.matches(plain) ? NAN : plain;
  const std::string_view text = content(field);
  if (text.size() < field.size() && !text.starts_with('"')) return read(text);
  if (missing.matches(text)) return NAN;
  // Weather services put * or # after a value that was estimated.
  const std::optional<double> value =
      parse_number(text.substr(0, text.find_last_not_of("*#") + 1), decimal);
  return value && missing.matches(*value) ? NAN : value;
}

Index CellReader::read(const Record& record, std::span<const Index> chosen, double* out) const {
  const bool has_room = record.bytes_after >= short_number_reach;
  const std::string_view* const fields = record.fields.data();
  const char mark = decimal;
  for (Index k = 0; k < std::ssize(chosen); ++k) {
    const std::string_view field = fields[chosen[k]];
    double plain = NAN;
    if (field.empty() || (has_room && read_short_number(field, mark, plain))) [[likely]] {
      out[k] = missing.matches(plain) ? NAN : plain;
      continue;
    }
    const std::optional<double> value = read(field);
    if (!value || std::isinf(*value)) return k;
    out[k] = *value;
  }
  return std::ssize(chosen);
}

}  // namespace snipe::io
