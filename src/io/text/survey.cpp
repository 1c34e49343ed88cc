#include "io/text/survey.hpp"

namespace snipe::io {

namespace {

bool is_number_with_unit(std::string_view text, char decimal) {
  if (!has_digit(text)) return false;
  for (const std::string_view unit : {"%", "$", "\xe2\x82\xac", "\xc2\xa3"}) {
    const std::size_t at = text.find(unit);
    if (at == std::string_view::npos) continue;
    return parse_number(trimmed(std::string(text).erase(at, unit.size())), decimal).has_value();
  }
  return parse_number(text, decimal == '.' ? ',' : '.').has_value();
}

/// How a column's numbers run. Each test allows a tenth of exceptions, for stacked series.
class Course {
 public:
  explicit Course(const Survey& survey) : numbers_(survey.numbers) {
    for (Index k = 1; k < survey.in_order; ++k) steps_.push_back(numbers_[k] - numbers_[k - 1]);
  }

  /// Fewer rows may run one way by chance.
  [[nodiscard]] bool is_long() const { return steps_.size() >= 9; }

  [[nodiscard]] bool is_whole() const {
    return std::ranges::all_of(numbers_, [](double x) { return x == std::floor(x); });
  }

  [[nodiscard]] bool is_within(double most) const {
    return std::ranges::all_of(numbers_, [&](double x) { return x >= 0 && x <= most; });
  }

  [[nodiscard]] bool is_distinct() const {
    return std::set(numbers_.begin(), numbers_.end()).size() == numbers_.size();
  }

  /// Or stands still.
  [[nodiscard]] bool is_monotone() const {
    const Index rises = std::ranges::count_if(steps_, [](double step) { return step > 0; });
    const Index falls = std::ranges::count_if(steps_, [](double step) { return step < 0; });
    return 10 * std::min(rises, falls) <= rises + falls;
  }

  [[nodiscard]] bool advances() const {
    return is_long() && is_monotone() && numbers_.front() != numbers_.back() &&
           10 * std::ranges::count(steps_, 0) <= 9 * std::ssize(steps_);
  }

  [[nodiscard]] bool steps_by(double size) const {
    const Index others = std::ranges::count_if(
        steps_, [&](double step) { return std::abs(step - size) > 1e-3 * std::abs(size); });
    return 10 * others <= std::ssize(steps_);
  }

  [[nodiscard]] bool counts() const { return is_whole() && (steps_by(1) || steps_by(-1)); }
  [[nodiscard]] bool is_even() const { return is_long() && steps_[0] != 0 && steps_by(steps_[0]); }

 private:
  const std::vector<double>& numbers_;
  std::vector<double> steps_;
};

bool is_calendar(CalendarPart part, const Course& course) {
  constexpr double largest[] = {9999, 12, 366, 2400, 60, 60, 366};
  return part != CalendarPart::none &&
         ((course.is_whole() && course.is_within(largest[static_cast<int>(part)])) ||
          course.advances());
}

}  // namespace

void Survey::add(std::string_view field, const CellReader& reader, bool is_in_order) {
  const std::string_view text = content(field);
  const std::optional<double> value = reader.read(field);
  ++cells;
  empty += text.empty() ? 1 : 0;
  if (!value) {
    ++texts;
    if (words.size() < 3) words.insert(text);
    with_units += is_number_with_unit(text, reader.decimal) ? 1 : 0;
  } else if (!std::isnan(*value)) {
    numbers.push_back(*value);
    in_order += is_in_order ? 1 : 0;
  }
}

const char* index_kind(const ColumnTitle& title, const Survey& survey) {
  if (survey.numbers.empty() || 10 * std::ssize(survey.numbers) < 9 * survey.cells) return nullptr;
  const Course course(survey);
  const std::vector<std::string> words = words_of(title.name);
  const auto is_just = [&](std::string_view list) {
    return words.size() == 1 && is_among(words[0], list);
  };
  const auto says = [&](std::string_view list) {
    return !words.empty() && (is_among(words.front(), list) || is_among(words.back(), list));
  };

  if (is_just("date datetime timestamp") || (is_just("time epoch") && course.is_monotone()) ||
      (says("time date datetime timestamp epoch datum yyyymmdd jd mjd") && course.advances()) ||
      (is_just("t") && title.name[0] == 't' && course.is_even()))
    return "a time";
  if (is_calendar(title.part, course)) return "part of a date";

  const bool is_complete = std::ssize(survey.numbers) == survey.cells;
  const bool is_unnamed = title.name.empty() || lower_case(title.name) == "unnamed: 0";
  if ((title.has_header && title.is_first && is_unnamed && is_complete) ||
      (title.has_levels && title.is_first && course.advances()) ||
      (is_just("index id row") && course.is_monotone()) ||
      (is_complete && course.is_long() && course.counts()))
    return "a counter";
  if (!course.is_whole()) return nullptr;
  // Every word must be one of these, as number_of_cases may rise too, and NO is nitric oxide.
  const bool names_counter = (title.name == "#" || !words.empty()) &&
                             !(title.name.starts_with("NO") && !title.name.starts_with("NO.")) &&
                             std::ranges::all_of(words, [](const std::string& word) {
                               return is_among(word,
                                               "no nr num number index idx record row frame step "
                                               "sample serial seq sequence scan iteration iter");
                             });
  const bool is_shuffled =
      survey.numbers.size() >= 20 && course.is_distinct() && !is_just("number num sample step");
  if (names_counter && (course.counts() || course.advances() || is_shuffled)) return "a counter";
  if (says("id") || (says("station site") && says("no nr number code")) ||
      is_just("station stn site subject zip zipcode postcode") ||
      (title.beside_values && is_just("sensor channel device node variable parameter")))
    return "an identifier";
  return nullptr;
}

}  // namespace snipe::io
