#include "io/text/header.hpp"

#include <fmt/core.h>

#include <functional>
#include <set>
#include <span>
#include <stdexcept>

namespace snipe::io {

namespace {

bool has_digit(std::string_view text) {
  return text.find_first_of("0123456789") != std::string_view::npos;
}

/// 007, and not 0.7.
bool has_leading_zero(std::string_view field) {
  const std::string_view text = content(field);
  return text.size() > 1 && text[0] == '0' && has_digit(text.substr(1, 1));
}

/// Looks at a record through the columns that hold numbers further down.
class Judge {
 public:
  Judge(const Excerpt& excerpt, const CellReader& cells)
      : cells_(cells), width_(excerpt.width), numeric_(excerpt.width, true) {
    std::vector<const Record*> body;
    for (const Record& record : excerpt.records) {
      if (record.size() >= width_ && !record.has_comment_mark()) body.push_back(&record);
    }
    for (Index c = 0; c < width_; ++c) {
      Index balance = 0;
      bool used = false;
      for (std::size_t k = 0; k < body.size(); ++k) {
        const std::string_view field = body[k]->fields[c];
        used = used || !content(field).empty();
        if (k < body.size() / 2) continue;
        const std::optional<double> value = cells.read(field);
        balance += !value ? -1 : std::isnan(*value) ? 0 : 1;
      }
      numeric_[c] = used && balance >= 0;
    }
  }

  struct Count {
    Index numbers = 0;
    Index texts = 0;
    Index filled = 0;
  };

  [[nodiscard]] Count count(const Record& record) const {
    Count count;
    for (Index c = 0; c < std::min(width_, record.size()); ++c) {
      if (!numeric_[c]) continue;
      const std::optional<double> value = cells_.read(record.fields[c]);
      count.filled += content(record.fields[c]).empty() ? 0 : 1;
      count.texts += value ? 0 : 1;
      count.numbers += value && !std::isnan(*value) ? 1 : 0;
    }
    return count;
  }

  [[nodiscard]] Index columns() const { return std::count(numeric_.begin(), numeric_.end(), true); }

  [[nodiscard]] bool is_wordy(const Record& record) const {
    const Count seen = count(record);
    return seen.texts > 0 && seen.texts >= seen.numbers;
  }

  /// Words, or beside an empty label also dashes.
  [[nodiscard]] bool gives_units(const Record& record) const {
    const Count seen = count(record);
    const bool lacks_label = !numeric_[0] && content(record.fields[0]).empty();
    return seen.numbers == 0 && 2 * (lacks_label ? seen.filled : seen.texts) > columns();
  }

  /// Whether a first row of numbers names the columns, as station codes, years or 0, 1, 2 do.
  [[nodiscard]] bool names_by_numbers(const Record& first, std::span<const Record> rest) const {
    if (first.size() < width_ || rest.empty()) return false;
    std::set<std::string_view> distinct;
    for (Index c = 0; c < width_; ++c) {
      if (!numeric_[c] || (c == 0 && content(first.fields[c]).empty())) continue;
      if (content(first.fields[c]).empty() || !distinct.insert(first.fields[c]).second)
        return false;
    }
    if (count(first).numbers == 0) return false;
    return is_written_otherwise(first, rest) || counts_up(first, rest);
  }

 private:
  template <class Test>
  [[nodiscard]] bool holds_in_column(std::span<const Record> records, Index c, Test test) const {
    return std::all_of(records.begin(), records.end(), [&](const Record& record) {
      return record.size() < width_ || record.has_comment_mark() || test(record.fields[c]);
    });
  }

  [[nodiscard]] bool is_written_otherwise(const Record& first, std::span<const Record> rest) const {
    const auto in_quotes = [](std::string_view field) { return trimmed(field).starts_with('"'); };
    Index zeros = 0;
    Index quotes = 0;
    for (Index c = 0; c < width_; ++c) {
      const std::string_view field = first.fields[c];
      if (numeric_[c]) {
        zeros += has_leading_zero(field) && holds_in_column(rest, c, std::not_fn(has_leading_zero));
        quotes += in_quotes(field) && holds_in_column(rest, c, std::not_fn(in_quotes));
      } else if (!has_digit(field) && holds_in_column(rest, c, has_digit)) {
        return true;  // a word above dates
      }
    }
    return 2 * zeros > columns() || quotes == columns();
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
      const std::optional<double> value = parse_number(content(record.fields[c]), cells_.decimal);
      if (!numeric_[c] || !value) continue;
      if (p.size == 0) std::tie(p.first, origin) = std::pair(*value, c);
      const auto distance = static_cast<double>(c - origin);
      if (p.size == 1) p.step = (*value - p.first) / distance;
      p.even = p.even && std::abs(p.first + distance * p.step - *value) <= 1e-6 * std::abs(p.step);
      p.whole = p.whole && *value == std::floor(*value) &&
                record.fields[c].find(cells_.decimal) == std::string_view::npos;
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

  const CellReader& cells_;
  Index width_;
  std::vector<bool> numeric_;
};

std::vector<std::string> names_in(const Record& record, Index width) {
  std::vector<std::string> names;
  names.reserve(record.fields.size());
  for (const std::string_view field : record.fields) names.push_back(text_of(field));
  if (record.size() < width) names.resize(width);
  return names;
}

/// numpy.savetxt writes its header as the last comment.
std::vector<std::string> names_in_comment(const Record& comment, Delimiter delimiter, Index width) {
  Record record;
  const std::string_view text = comment.text.substr(comment.text.find_first_not_of("#%/ \t"));
  const bool fits =
      next_record(text, true, delimiter, record) && record.size() == width && width > 1;
  return fits ? names_in(record, width) : std::vector<std::string>();
}

}  // namespace

Start find_start(const Excerpt& excerpt, const CellReader& cells, Delimiter delimiter,
                 std::optional<bool> has_header) {
  const std::vector<Record>& records = excerpt.records;
  const Judge judge(excerpt, cells);
  const auto start_at = [&](std::size_t k, std::vector<std::string> names) {
    return Start{k,
                 k < records.size() ? records[k].line : records[k - 1].line + records[k - 1].lines,
                 std::move(names)};
  };

  // The fullest row of words above the first full row of numbers; a row of units may follow it.
  std::optional<std::size_t> header;
  Index fullest = judge.columns() / 2;
  std::size_t k = 0;
  for (; k < records.size() && has_header != false; ++k) {
    if (records[k].has_comment_mark() || records[k].size() + 1 < excerpt.width) continue;
    const Judge::Count count = judge.count(records[k]);
    if (!judge.is_wordy(records[k])) {
      if (count.numbers > 0 && records[k].size() >= excerpt.width) break;
    } else if (count.filled > fullest ||
               (count.filled == fullest && header && excerpt.width == 1)) {
      std::tie(header, fullest) = std::pair(k, count.filled);
    }
  }
  if (header) {
    std::vector<std::string> names = names_in(records[*header], excerpt.width);
    // R leaves out the name of its column of row names.
    if (records[*header].size() + 1 == excerpt.width && k < records.size()) {
      const std::string_view first = trimmed(records[k].fields[0]);
      if (!cells.read(first) || first.starts_with('"')) {
        std::rotate(names.begin(), names.end() - 1, names.end());
      }
    }
    const std::size_t next = *header + 1;
    return start_at(next < k && judge.gives_units(records[next]) ? next + 1 : next,
                    std::move(names));
  }

  const auto is_title = [&](const Record& record) {
    const Judge::Count count = judge.count(record);
    const bool is_short = record.size() < excerpt.width;
    return record.has_comment_mark() || (is_short && (count.texts > 0 || count.numbers == 0)) ||
           (count.texts == 1 && count.filled == 1 && judge.columns() > 1);
  };
  for (k = 0; k + 1 < records.size() && is_title(records[k]);) ++k;
  const std::span<const Record> rest = std::span(records).subspan(k + 1);
  if (has_header ? *has_header : judge.names_by_numbers(records[k], rest)) {
    return start_at(k + 1, names_in(records[k], excerpt.width));
  }
  if (has_header || k == 0 || !records[k - 1].has_comment_mark() ||
      records[k - 1].text.find_first_not_of("#%/ \t") == std::string_view::npos) {
    return start_at(k, {});
  }
  return start_at(k, names_in_comment(records[k - 1], delimiter, excerpt.width));
}

}  // namespace snipe::io
