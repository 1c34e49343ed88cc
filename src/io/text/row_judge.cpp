#include "io/text/row_judge.hpp"

#include "tables/time/timestamp.hpp"

namespace snipe::io {

namespace {

bool is_unit(std::string_view text) {
  constexpr std::string_view units =
      "- a c f g h k l m s v w cm km mm um nm ft in mi nmi kg mg ug lb ml pa hpa kpa mpa bar mb "
      "mbar dbar psi atm kn mv kv ma kw mw wh kwh hz khz db deg degc degf degk degt degree degrees "
      "rad celsius kelvin percent ppm ppb ppt psu ntu mol lux rpm kt kts mph ms us ns sec min mn "
      "hr "
      "dy mo yr utc ts rn avg smp tot std volts meters metres hours days seconds";
  const bool is_bracketed = text.starts_with('(') || text.starts_with('[');
  const bool has_sign = text.find_first_of("/%^") != text.npos || text.starts_with("\xc2\xb0") ||
                        text.starts_with('\xb0');
  return is_bracketed || (has_sign && text.size() <= 12 && text.find('(') == text.npos) ||
         is_among(lower_case(text), units) || lower_case(text.substr(0, 4)) == "deg ";
}

bool is_dash_or_empty(std::string_view field) {
  return content(field).find_first_not_of('-') == std::string_view::npos;
}

bool is_rule(std::string_view field) {
  const std::string_view text = content(field);
  return text.size() >= 3 && text.find_first_not_of("-=_+: ") == text.npos;
}

}  // namespace

RowJudge::RowJudge(const Excerpt& excerpt, const CellReader& cells, Delimiter delimiter)
    : cells_(cells), delimiter_(delimiter), width_(excerpt.width), numeric_(excerpt.width, true) {
  std::vector<const Record*> body;
  for (const Record& record : excerpt.records) {
    if (record.size() >= width_ && !record.is_comment) body.push_back(&record);
  }
  const std::span<const Record* const> lower = std::span(body).subspan(body.size() / 2);
  // A spreadsheet pads all rows to the width of a title, so a column must be in use below the
  // words.
  const auto has_only_words = [&](const Record* record) {
    const auto is_word = [&](std::string_view field) { return !cells.read(field); };
    const auto is_number = [&](std::string_view field) {
      return !std::isnan(cells.read(field).value_or(NAN));
    };
    return std::ranges::none_of(record->fields, is_number) &&
           std::ranges::any_of(record->fields, is_word);
  };
  const auto below_words =
      std::find_if(body.rbegin() + std::ssize(lower), body.rend(), has_only_words).base();
  const auto is_used = [&](Index c, auto from) {
    return std::any_of(from, body.end(),
                       [&](const Record* record) { return !content(record->fields[c]).empty(); });
  };
  for (const auto from : {below_words, body.begin()}) {
    for (Index c = 0; c < width_; ++c) {
      Index balance = 0;
      for (const Record* record : lower) {
        const std::optional<double> value = cells.read(record->fields[c]);
        balance += !value ? -1 : std::isnan(*value) ? 0 : 1;
        has_dashes_ = has_dashes_ || content(record->fields[c]) == "-";
      }
      numeric_[c] = balance >= 0 && is_used(c, from);
      columns_ += numeric_[c] ? 1 : 0;
    }
    if (columns_ > 0) break;
  }
  if (lower.empty()) return;
  // Prose and sums may follow the data.
  const std::span<const Record* const> usual = lower.first((lower.size() + 1) / 2);
  starts_with_digits_ = std::ranges::all_of(usual, [](const Record* record) {
    return has_digit(record->fields[0]) || names_total(content(record->fields[0]));
  });
  starts_with_dates_ = is_dated(*usual.back()) && is_dated(*usual.front());
  usual_numbers_ = std::min(count(*usual.back()).numbers, count(*usual.front()).numbers);
}

RowJudge::Count RowJudge::count(const Record& record) const {
  Count count;
  for (Index c = 0; c < std::min(width_, record.size()); ++c) {
    if (!numeric_[c] || content(record.fields[c]).empty()) continue;
    const std::optional<double> value = cells_.read(record.fields[c]);
    ++count.filled;
    count.texts += value ? 0 : 1;
    count.numbers += value && !std::isnan(*value) ? 1 : 0;
  }
  return count;
}

bool RowJudge::is_too_wide(const Record& record) const {
  return std::any_of(record.fields.begin() + std::min(width_, record.size()), record.fields.end(),
                     [](std::string_view field) { return !content(field).empty(); });
}

bool RowJudge::is_dated(const Record& record) const {
  return !numeric_[0] && tables::read_timestamp(content(record.fields[0])).is_date();
}

bool RowJudge::starts_otherwise(const Record& record) const {
  const std::string_view first = record.fields[0];
  return starts_with_digits_ && (!has_digit(first) || (starts_with_dates_ && cells_.read(first)));
}

bool RowJudge::could_be_data(const Record& record) const {
  if (record.is_comment || record.size() < width_) return false;
  const Count seen = count(record);
  return seen.numbers > 0 && !seen.is_wordy();
}

bool RowJudge::is_unlike_data(const Record& record) const {
  const Count seen = count(record);
  return seen.texts > 0 || 3 * seen.numbers < usual_numbers_;
}

bool RowJudge::lacks_time(const Record& record) const {
  return (starts_with_dates_ || numeric_[0]) && starts_otherwise(record) &&
         !cells_.read(record.fields[0]);
}

bool RowJudge::is_prose(const Record& record) const {
  const std::string_view first = content(record.fields[0]);
  if (is_among(first, "TOA5 TOACI1")) return true;  // a Campbell logger says what it is
  if (!delimiter_.runs) return first.find(": ") != first.npos && first != "Unnamed: 0";
  const std::string_view last = record.fields.back();
  return std::ranges::any_of(record.fields,
                             [](std::string_view word) { return word.starts_with(':'); }) ||
         first.ends_with(':') || (last.ends_with('.') && last.size() > 5) ||
         std::ranges::any_of(record.fields, [](std::string_view word) {
           return is_among(word, "The This the this that of for and is are was were from with by");
         });
}

bool RowJudge::has_units(const Record& record) const {
  Index balance = 0;
  bool is_telling = false;  // A, B and C are not
  for (Index c = 0; c < std::min(width_, record.size()); ++c) {
    const std::string_view text = content(record.fields[c]);
    if (!numeric_[c] || text.empty()) continue;
    const bool known = is_unit(text);
    balance += known ? 1 : -1;
    is_telling = is_telling || (known && (text.size() > 1 || text == "%"));
  }
  return balance > 0 && is_telling;
}

bool RowJudge::annotates(const Record& record) const {
  if (std::ranges::all_of(record.fields, is_rule)) return true;
  if (!has_dashes_ && std::ranges::all_of(record.fields, is_dash_or_empty)) return true;
  if (is_dated(record)) return false;
  const Count seen = count(record);
  if (starts_otherwise(record) && !numeric_[0] && seen.is_wordy()) return true;
  if (seen.numbers > 0) return seen.is_wordy() && has_units(record);
  const bool lacks_label = !numeric_[0] && content(record.fields[0]).empty();
  return 2 * (lacks_label ? seen.filled : seen.texts) > columns_ ||
         (seen.texts > 0 && (record.size() < width_ || has_units(record)));
}

}  // namespace snipe::io
