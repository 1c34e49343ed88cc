// A header of numbers, which only its form tells from a row of data.

#include <fmt/format.h>

#include <functional>
#include <set>
#include <stdexcept>

#include "io/text/row_judge.hpp"

namespace snipe::io {

namespace {

/// 007, and not 0.7.
bool has_leading_zero(std::string_view field) {
  const std::string_view text = content(field);
  return text.size() > 1 && text[0] == '0' && has_digit(text.substr(1, 1));
}

class NumberedHeader {
 public:
  NumberedHeader(const RowJudge& judge, Index width, char decimal)
      : judge_(judge), width_(width), decimal_(decimal) {}

  [[nodiscard]] bool is(const Record& first, std::span<const Record> rest) const {
    if (first.size() < width_ || rest.empty()) return false;
    std::set<std::string_view> distinct;
    for (Index c = 0; c < width_; ++c) {
      if (!judge_.is_numeric(c) || (c == 0 && content(first.fields[c]).empty())) continue;
      if (content(first.fields[c]).empty() || !distinct.insert(first.fields[c]).second)
        return false;
    }
    if (judge_.count(first).numbers == 0) return false;
    return is_written_otherwise(first, rest) || counts_up(first, rest);
  }

 private:
  template <class Test>
  [[nodiscard]] bool holds_in_column(std::span<const Record> records, Index c, Test test) const {
    return std::all_of(records.begin(), records.end(), [&](const Record& record) {
      return record.size() < width_ || record.is_comment || test(record.fields[c]);
    });
  }

  [[nodiscard]] bool is_written_otherwise(const Record& first, std::span<const Record> rest) const {
    const auto in_quotes = [](std::string_view field) { return trimmed(field).starts_with('"'); };
    Index zeros = 0;
    Index quotes = 0;
    for (Index c = 0; c < width_; ++c) {
      const std::string_view field = first.fields[c];
      if (judge_.is_numeric(c)) {
        zeros += has_leading_zero(field) && holds_in_column(rest, c, std::not_fn(has_leading_zero));
        quotes += in_quotes(field) && holds_in_column(rest, c, std::not_fn(in_quotes));
      } else if (!has_digit(field) && holds_in_column(rest, c, has_digit)) {
        return true;  // a word above dates
      }
    }
    return 2 * zeros > judge_.columns() || quotes == judge_.columns();
  }

  struct Progression {
    Index size = 0;
    double first = 0;
    double step = 0;
    bool even = true;
    bool whole = true;
    bool rising = true;
  };

  [[nodiscard]] Progression progression(const Record& record) const {
    Progression p;
    Index origin = 0;
    double previous = 0;
    for (Index c = 0; c < std::min(width_, record.size()); ++c) {
      const std::optional<double> value = parse_number(content(record.fields[c]), decimal_);
      if (!judge_.is_numeric(c) || !value) continue;
      if (p.size == 0) std::tie(p.first, origin) = std::pair(*value, c);
      const auto distance = static_cast<double>(c - origin);
      if (p.size == 1) p.step = (*value - p.first) / distance;
      p.even = p.even && std::abs(p.first + distance * p.step - *value) <= 1e-6 * std::abs(p.step);
      p.whole = p.whole && *value == std::floor(*value) &&
                record.fields[c].find(decimal_) == std::string_view::npos;
      p.rising = p.rising && (p.size++ == 0 || *value > previous);
      previous = *value;
    }
    return p;
  }

  [[nodiscard]] bool counts_up(const Record& first, std::span<const Record> rest) const {
    const Progression p = progression(first);
    if (!p.rising || p.size < 2) return false;
    Index even = 0;
    Index whole = 0;
    for (const Record& record : rest) {
      const Progression other = progression(record);
      even += other.even && other.rising && other.size > 2 ? 1 : 0;
      whole += other.whole ? 1 : 0;
    }
    const bool above_fractions = p.whole && 2 * whole < std::ssize(rest);
    const bool from_zero_or_a_year =
        p.whole && p.even && p.step == 1 && (p.first == 0 || p.first > 1500);
    if (above_fractions && (from_zero_or_a_year || (p.even && p.step == 1 && p.size > 3)))
      return true;
    if (2 * even >= std::ssize(rest)) return false;
    if (from_zero_or_a_year && p.size > 2) return true;
    if (p.size < 5 || !(p.even || above_fractions)) return false;
    throw std::runtime_error(fmt::format(
        "line {}: these numbers could name the columns or be data; say which with --header or "
        "--no-header",
        first.line));
  }

  const RowJudge& judge_;
  Index width_;
  char decimal_;
};

}  // namespace

bool names_by_numbers(const Record& first, std::span<const Record> rest, const RowJudge& judge,
                      Index width, char decimal) {
  return NumberedHeader(judge, width, decimal).is(first, rest);
}

}  // namespace snipe::io
