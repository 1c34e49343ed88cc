#include "tables/time/timestamp.hpp"

#include <cctype>
#include <charconv>
#include <chrono>
#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "core/words.hpp"
#include "snipe/options.hpp"

namespace snipe::tables {

namespace {

constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
constexpr double day_seconds = 86'400;

/// With either decimal mark; or NaN.
double number_in(std::string_view text) {
  std::string plain(text);
  std::ranges::replace(plain, ',', '.');
  double value = unknown;
  const char* const end = plain.data() + plain.size();
  return std::from_chars(plain.data(), end, value).ptr == end ? value : unknown;
}

struct Field {
  double value;
  std::size_t digits;  ///< 0 for a month by its name.
  char before;
};

/// The numbers of a text, and what its words say.
struct Fields {
  explicit Fields(std::string_view text) {
    for (std::size_t at = 0, end = 0; at < text.size(); at = std::max(end, at + 1)) {
      const auto kind = [&](std::size_t k) {
        const auto c = static_cast<unsigned char>(text[k]);
        return std::isdigit(c) != 0 ? 1 : std::isalpha(c) != 0 ? 2 : 0;
      };
      for (end = at; end < text.size() && kind(end) == kind(at);) ++end;
      const std::string_view token = text.substr(at, end - at);
      if (kind(at) == 2) take_word(lower_case(token));
      if (kind(at) == 1) {
        numbers.push_back({number_in(token), token.size(), at > 0 ? text[at - 1] : ' '});
      }
    }
  }

  void take_word(const std::string& word) {
    constexpr std::string_view others = "mon tue wed thu fri sat sun utc gmt t z q w st nd rd th h";
    if (const double month = month_named(word); !std::isnan(month)) {
      numbers.push_back({month, 0, ' '});
    } else if (word == "am" || word == "pm") {
      half_day = word == "am" ? 0 : 12;
    } else if (numbers.size() < 4 && others.find(word.substr(0, 3)) == others.npos) {
      is_prose = true;  // a later word is the name of a zone
    }
  }

  std::vector<Field> numbers;
  double half_day = unknown;
  bool is_prose = false;
};

/// 20240131 and 202401311530 become their parts.
void expand_compact_date(std::vector<Field>& numbers) {
  const auto split = [&](std::size_t k, std::size_t first_digits) {
    while (numbers[k].digits > first_digits) {
      numbers[k].digits -= 2;
      numbers.insert(numbers.begin() + static_cast<Index>(k) + 1,
                     {std::fmod(numbers[k].value, 100), 2, ' '});
      numbers[k].value = std::floor(numbers[k].value / 100);
    }
  };
  if (numbers[0].digits < 6 || numbers[0].digits > 14 || numbers[0].digits % 2 != 0) return;
  split(0, 4);
  if (numbers.size() > 3 && numbers[3].digits % 2 == 0) split(3, 2);
}

/// 2024-031 and 2024-W05-3 become a year, a month and a day.
void expand_day_of_year(std::vector<Field>& numbers) {
  namespace chrono = std::chrono;
  const bool is_week = numbers.size() > 1 && numbers[1].before == 'W' && numbers[1].digits == 2;
  if (numbers.size() < 2 || numbers[0].digits != 4 || (numbers[1].digits != 3 && !is_week)) return;
  const chrono::sys_days first(chrono::year(static_cast<int>(numbers[0].value)) / 1 /
                               (is_week ? 4 : 1));
  int days = static_cast<int>(numbers[1].value) - 1;
  if (is_week) {
    const bool has_day = numbers.size() > 2 && numbers[2].digits == 1;
    days = 7 * days + (has_day ? static_cast<int>(numbers[2].value) : 1) -
           static_cast<int>(chrono::weekday(first).iso_encoding());
    if (has_day) numbers.erase(numbers.begin() + 2);
  }
  const chrono::year_month_day date(first + chrono::days(days));
  numbers[0].value = static_cast<int>(date.year());
  numbers[1] = {static_cast<double>(static_cast<unsigned>(date.month())), 2, '-'};
  numbers.insert(numbers.begin() + 2,
                 {static_cast<double>(static_cast<unsigned>(date.day())), 2, '-'});
}

/// Takes the time of day out of the numbers, less any zone. It starts after a T, before the first
/// colon, or else after the date.
std::optional<double> take_time_of_day(Fields& fields) {
  std::vector<Field>& numbers = fields.numbers;
  auto first = std::ranges::find(numbers, ':', &Field::before);
  if (first == numbers.begin() || (first == numbers.end() && numbers.size() <= 3)) return {};
  const bool has_mark = numbers.size() > 3 && numbers[3].before == 'T';
  first = first == numbers.end() || has_mark ? numbers.begin() + 3 : first - 1;
  const auto is_zone = [](const Field& field) {
    return field.before == '+' || field.before == '-';
  };
  const bool has_colons = first + 1 != numbers.end() && first[1].before == ':';
  // T12-30-00 is a time, and in T12-05:00 the last two are a zone.
  const bool has_dashes = !has_mark || (numbers.size() > 5 && first[2].before == '-');
  double seconds =
      3600 *
      (std::isnan(fields.half_day) ? first->value : std::fmod(first->value, 12) + fields.half_day);
  auto last = first + 1;
  for (const double unit : {60, 1}) {
    if (last != numbers.end() &&
        (has_colons ? last->before == ':' : !is_zone(*last) || (last->before == '-' && has_dashes)))
      seconds += unit * last++->value;
  }
  if (last != numbers.end() && (last->before == '.' || last->before == ',')) {
    seconds += last->value / std::pow(10, last->digits);
    ++last;
  }
  if (last != numbers.end() && is_zone(*last)) {
    const double sign = last->before == '+' ? -1 : 1;
    const double packed = last->digits > 2 ? last->value : 100 * last->value;
    seconds += sign * (3600 * std::floor(packed / 100) + 60 * std::fmod(packed, 100));
    if (++last != numbers.end() && last->before == ':') seconds += sign * 60 * last++->value;
  }
  numbers.erase(first, last);
  return seconds;
}

double seconds_of_date(const Field& year, const Field& month, const Field& day) {
  const bool fits = (year.digits == 2 || year.digits == 4) && month.digits <= 2 &&
                    (day.digits == 1 || day.digits == 2);
  if (!fits) return unknown;
  const int century = year.digits == 4 ? 0 : year.value < 69 ? 2000 : 1900;
  return seconds_at(century + year.value, month.value, day.value);
}

}  // namespace

double month_named(std::string_view word) {
  constexpr std::string_view months = "jan feb mar apr may jun jul aug sep oct nov dec";
  if (word.size() < 3 || !is_among(word.substr(0, 3), months)) return unknown;
  return 1 + static_cast<double>(months.find(word.substr(0, 3))) / 4;
}

double seconds_at(double year, double month, double day) {
  namespace chrono = std::chrono;
  if (!(year >= 0 && year <= 9999 && month >= 1 && month <= 12 && day >= 1 && day <= 31))
    return unknown;
  const chrono::year_month_day date{chrono::year(static_cast<int>(year)),
                                    chrono::month(static_cast<unsigned>(month)),
                                    chrono::day(static_cast<unsigned>(day))};
  if (!date.ok()) return unknown;
  return day_seconds * static_cast<double>(chrono::sys_days(date).time_since_epoch().count());
}

bool Timestamp::is_date() const {
  return std::ranges::any_of(std::span(readings).first(number),
                             [](double seconds) { return !std::isnan(seconds); });
}

Timestamp read_timestamp(std::string_view text) {
  constexpr std::size_t longest = 64;
  Timestamp stamp{};
  stamp.readings.fill(unknown);
  if (text.size() > longest) return stamp;
  stamp.readings[Timestamp::number] = number_in(text);
  const bool plain = !std::isnan(stamp.readings[Timestamp::number]);
  const bool is_interval = std::ranges::count(text, '/') == 1 && text.find('/') >= 8;
  Fields fields(is_interval ? text.substr(0, text.find('/')) : text);
  std::vector<Field>& date = fields.numbers;
  if (date.empty() || fields.is_prose || (plain && date.size() > 1)) return stamp;
  expand_compact_date(date);
  expand_day_of_year(date);
  const std::optional<double> time = take_time_of_day(fields);
  if (date.empty()) stamp.readings[Timestamp::time_of_day] = time.value_or(unknown);
  for (Field& field : date) {
    if (field.before == 'Q') field.value = std::clamp(3 * field.value - 2, 0.0, 99.0);
  }
  const auto read_as = [&](Timestamp::Reading reading, std::size_t year, std::size_t month,
                           const Field& day) {
    stamp.readings[reading] = seconds_of_date(date[year], date[month], day) + time.value_or(0);
  };
  if (date.size() == 2) {
    read_as(Timestamp::year_first, 0, 1, {1, 1, ' '});
    read_as(Timestamp::month_first, 1, 0, {1, 1, ' '});
  } else if (date.size() == 3) {
    if (!time && date[0].value < 24 && date[1].value < 60 && date[2].value < 60 &&
        date[2].before == '.')
      stamp.readings[Timestamp::time_of_day] =
          3600 * date[0].value + 60 * date[1].value + date[2].value;
    read_as(Timestamp::year_first, 0, 1, date[2]);
    read_as(Timestamp::day_first, 2, 1, date[0]);
    read_as(Timestamp::month_first, 2, 0, date[1]);
  }
  return stamp;
}

}  // namespace snipe::tables
