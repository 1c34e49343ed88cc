#include "io/text/header.hpp"

#include <set>
#include <tuple>

#include "io/text/row_judge.hpp"

namespace snipe::io {

namespace {

class HeaderSearch {
 public:
  HeaderSearch(const Excerpt& excerpt, const CellReader& cells, Delimiter delimiter)
      : records_(excerpt.records),
        cells_(cells),
        delimiter_(delimiter),
        width_(excerpt.width),
        judge_(excerpt, cells, delimiter) {}

  /// Of the blocks of wordy rows above the data, the best gives the names. Rows of numbers that
  /// are unlike the data, such as a station's place, may stand above it.
  [[nodiscard]] std::optional<Start> by_words() const {
    std::optional<std::size_t> best;
    std::optional<std::size_t> of_block;
    const auto close_block = [&] {
      if (of_block && (!best || outranks(*of_block, *best))) best = of_block;
      of_block.reset();
    };
    std::size_t k = 0;
    for (; k < records_.size() && !is_surely_data(k); ++k) {
      if (!could_name(records_[k])) continue;
      if (!continues_block(k)) close_block();
      if (!of_block || rank_in_block(k) > rank_in_block(*of_block)) of_block = k;
    }
    close_block();
    // The header is what stands just above the data, also if prose further up could be one.
    Start nearest = start_at(k, {});
    if (best && judge_.is_prose(records_[*best])) take_names_from_comments(k, nearest);
    if (!nearest.names.empty()) return nearest;
    return best ? std::optional(under(*best, k)) : std::nullopt;
  }

  /// The end of the data, if prose or a row of sums follows them.
  [[nodiscard]] std::size_t end_of_data(std::size_t first) const {
    std::size_t end = records_.size();
    while (2 * end > first + records_.size() + 2 &&
           (!judge_.could_be_data(records_[end - 1]) || judge_.lacks_time(records_[end - 1])))
      --end;
    return end;
  }

  [[nodiscard]] bool has_dates() const { return judge_.has_dates(); }

  /// Titles and comments are passed over. The names may be numbers, or stand in a comment.
  [[nodiscard]] Start without_words(std::optional<bool> has_header) const {
    std::size_t k = 0;
    while (k + 1 < records_.size() && is_title(records_[k])) ++k;
    const std::span<const Record> rest = std::span(records_).subspan(k + 1);
    if (has_header ? *has_header
                   : names_by_numbers(records_[k], rest, judge_, width_, cells_.decimal)) {
      return start_at(k + 1, names_in(records_[k]));
    }
    Start start = start_at(k, {});
    if (!has_header) take_names_from_comments(k, start);
    return start;
  }

 private:
  /// A hole in the first column is data too, except where pandas has levels without names.
  [[nodiscard]] bool is_surely_data(std::size_t k) const {
    const Record& record = records_[k];
    if (!judge_.could_be_data(record) || judge_.is_too_wide(record)) return false;
    // A rate or a count may stand above the names.
    const auto next =
        std::span(records_).subspan(k + 1).first(std::min<std::size_t>(3, records_.size() - k - 1));
    if (judge_.is_unlike_data(record) && std::ranges::any_of(next, [&](const Record& below) {
          return could_name(below) && judge_.count(below).numbers == 0 &&
                 distinct(names_in(below)) > 2;
        }))
      return false;
    if (!judge_.starts_otherwise(record)) return true;
    const auto starts_empty = [&](std::size_t j) { return content(records_[j].fields[0]).empty(); };
    const auto is_unnamed_level = [&](std::size_t j) {
      return j < records_.size() && starts_empty(j) && could_name(records_[j]);
    };
    return cells_.missing.matches(content(record.fields[0])) &&
           !(starts_empty(k) && (is_unnamed_level(k - 1) || is_unnamed_level(k + 1)));
  }

  [[nodiscard]] bool could_name(const Record& record) const {
    if (record.is_comment || record.size() + 1 < width_) return false;
    const RowJudge::Count count = judge_.count(record);
    // pandas gives its index no name.
    const Index unnamed = judge_.is_numeric(0) && record.size() > 2 &&
                                  content(record.fields[0]).empty() &&
                                  !content(record.fields[1]).empty()
                              ? 1
                              : 0;
    return count.is_wordy() && count.filled + unnamed > judge_.columns() / 2 &&
           !judge_.is_dated(record);
  }

  [[nodiscard]] bool is_title(const Record& record) const {
    const RowJudge::Count count = judge_.count(record);
    const bool is_short = record.size() < width_;
    return record.is_comment || (is_short && (count.texts > 0 || count.numbers == 0)) ||
           (count.texts == 1 && count.filled == 1 && judge_.columns() > 1) ||
           (count.is_wordy() && judge_.is_prose(record));
  }

  [[nodiscard]] bool follows(std::size_t k) const {
    return k > 0 && records_[k - 1].line + records_[k - 1].lines == records_[k].line;
  }

  [[nodiscard]] bool gives_units_of_names(std::size_t k) const {
    return k > 0 && k < records_.size() && judge_.has_units(records_[k]) &&
           could_name(records_[k - 1]) && !judge_.is_prose(records_[k - 1]);
  }

  [[nodiscard]] bool continues_block(std::size_t k) const {
    if (gives_units_of_names(k)) return true;
    if (width_ == 1 || k == 0 || !could_name(records_[k - 1])) return false;
    return (follows(k) || distinct(names_in(records_[k - 1])) < judge_.columns()) &&
           (judge_.count(records_[k - 1]).numbers == 0 || judge_.count(records_[k]).numbers > 0);
  }

  [[nodiscard]] bool fits(std::size_t k) const {
    return !judge_.is_too_wide(records_[k]) || gives_units_of_names(k + 1);
  }

  /// Of equal rows the first wins: those below it describe the same columns.
  [[nodiscard]] std::tuple<bool, bool, bool, Index> rank_in_block(std::size_t k) const {
    return {!gives_units_of_names(k), !judge_.is_prose(records_[k]), fits(k),
            judge_.count(records_[k]).filled};
  }

  /// Of equal blocks the later wins, unless it only repeats the earlier.
  [[nodiscard]] bool outranks(std::size_t later, std::size_t earlier) const {
    const auto rank = [&](std::size_t k) {
      return std::tuple(!judge_.is_prose(records_[k]), fits(k), distinct(names_in(records_[k])));
    };
    return records_[later].fields != records_[earlier].fields && rank(later) >= rank(earlier);
  }

  [[nodiscard]] Names names_in(const Record& record) const {
    Names names;
    names.reserve(record.fields.size());
    for (const std::string_view field : record.fields) names.push_back(text_of(field));
    if (record.size() < width_) names.resize(width_);
    return names;
  }

  /// The different names of the columns of numbers.
  [[nodiscard]] Index distinct(const Names& names) const {
    std::set<std::string_view> found;
    for (Index c = 0; c < width_; ++c) {
      if (judge_.is_numeric(c)) found.insert(names[c]);
    }
    return std::ssize(found);
  }

  [[nodiscard]] Start start_at(std::size_t k, Names names) const {
    const Record& last = records_.back();
    Start start{k, k < records_.size() ? records_[k].line : last.line + last.lines,
                std::move(names)};
    start.header_line = start.names.empty() ? start.line : records_[k - 1].line;
    if (!start.names.empty()) start.header_rows = {start.names};
    return start;
  }

  /// Joins another row to names that repeat, if that tells more of them apart. In a row above, a
  /// merged cell stands for the empty ones after it.
  bool add_level(Start& start, const Record& record, bool is_above) const {
    if (record.is_comment || record.size() < width_ || judge_.is_too_wide(record) ||
        distinct(start.names) == judge_.columns())
      return false;
    Names level = names_in(record);
    Names joined = start.names;
    for (Index c = 0; c < width_; ++c) {
      if (is_above && c > 1 && level[c].empty()) level[c] = level[c - 1];
      const std::string space = level[c].empty() || joined[c].empty() ? "" : " ";
      joined[c] = is_above ? level[c] + space + joined[c] : joined[c] + space + level[c];
    }
    if (distinct(joined) <= distinct(start.names)) return false;
    start.names = std::move(joined);
    return start.has_levels = true;
  }

  /// Under a header of several rows, pandas writes one with the names of its index alone.
  [[nodiscard]] bool names_index(const Record& record, const Start& start) const {
    const auto is_empty = [](std::string_view field) { return content(field).empty(); };
    const auto rest = std::ranges::find_if(record.fields, is_empty);
    return start.header_rows.size() > 1 && rest != record.fields.begin() &&
           rest != record.fields.end() && 2 * judge_.count(record).filled <= judge_.columns() &&
           std::all_of(rest, record.fields.end(), is_empty) && !cells_.read(record.fields[0]) &&
           (judge_.starts_otherwise(record) || (start.has_levels && !has_digit(record.fields[0])));
  }

  /// The start under a row of names, which is no later than a row that is surely data.
  [[nodiscard]] Start under(std::size_t header, std::size_t data) const {
    Start start{.names = names_in(records_[header])};
    // R leaves out the name of its column of row names.
    if (records_[header].size() + 1 == width_ && data < records_.size()) {
      const std::string_view first = trimmed(records_[data].fields[0]);
      if (!cells_.read(first) || first.starts_with('"'))
        std::rotate(start.names.begin(), start.names.end() - 1, start.names.end());
    }
    start.header_rows = {start.names};
    if (judge_.has_units(records_[header])) take_names_from_comments(header, start);
    std::size_t top = header;
    for (; follows(top); --top) {
      if (!add_level(start, records_[top - 1], true) && !could_name(records_[top - 1])) break;
      start.header_rows.push_back(names_in(records_[top - 1]));
    }
    start.header_line = records_[top].line;
    for (const Record& record : std::span(records_).first(top))
      start.rows_above += judge_.could_be_data(record) ? 1 : 0;
    std::size_t k = header + 1;
    for (; k < data; ++k) {
      const Record& record = records_[k];
      if (names_index(record, start)) {
        for (Index c = 0; c < width_ && !content(record.fields[c]).empty(); ++c) {
          start.names[c] = text_of(record.fields[c]);
          start.categories.push_back(c);
        }
        ++k;
        break;
      }
      // A row of codes has numbers, but no date.
      const bool has_codes =
          !record.is_comment && judge_.lacks_time(record) && judge_.could_be_data(record);
      const bool annotates = has_codes || (!record.is_comment && judge_.annotates(record));
      start.rows_above += has_codes ? 1 : 0;
      if (!annotates && !judge_.starts_otherwise(record)) break;
      if (!add_level(start, record, false) && !annotates) break;
      start.header_rows.push_back(names_in(record));
    }
    start.record = k;
    start.line = start_at(k, {}).line;
    return start;
  }

  /// numpy.savetxt writes its header as the last comment. Another, of units, may follow it.
  void take_names_from_comments(std::size_t end, Start& start) const {
    for (std::size_t k = end; k > 0 && records_[k - 1].is_comment && width_ > 1; --k) {
      std::string comment(records_[k - 1].text);
      // A line that was copied from a web page has no-break spaces.
      for (std::size_t at = 0;
           delimiter_.runs && (at = comment.find("\xc2\xa0", at)) != comment.npos;)
        comment.replace(at, 2, "  ");
      const std::size_t mark = comment.starts_with('~') ? comment.find_first_of(" \t") : 0;
      const std::size_t first = std::min(comment.find_first_not_of("#%/ \t", mark), comment.size());
      Record record;
      next_record(std::string_view(comment).substr(first), true, delimiter_, record);
      if (record.size() != width_ || judge_.is_prose(record)) return;
      start.names = start.header_rows.emplace_back(names_in(record));
      start.names_stand_apart = true;
      if (!judge_.has_units(record) && distinct(start.names) == judge_.columns()) return;
    }
  }

  const std::vector<Record>& records_;
  const CellReader& cells_;
  Delimiter delimiter_;
  Index width_;
  RowJudge judge_;
};

}  // namespace

void Start::prefer_names(const Names& known) {
  const std::set<std::string_view> wanted(known.begin(), known.end());
  const auto matches = [&](const Names& row) {
    return std::ranges::count_if(row, [&](const auto& name) { return wanted.contains(name); });
  };
  for (const Names& row : header_rows) {
    if (matches(row) > matches(names)) names = row;
  }
}

Start find_start(Excerpt& excerpt, const CellReader& cells, Delimiter delimiter,
                 std::optional<bool> has_header) {
  const HeaderSearch search(excerpt, cells, delimiter);
  const std::optional<Start> found = has_header == false ? std::nullopt : search.by_words();
  Start start = found ? *found : search.without_words(has_header);
  start.has_dates = search.has_dates();
  excerpt.records.resize(search.end_of_data(start.record));
  return start;
}

}  // namespace snipe::io
