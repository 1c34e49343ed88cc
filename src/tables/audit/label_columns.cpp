#include "tables/audit/label_columns.hpp"

#include <cmath>
#include <set>

#include "core/words.hpp"

namespace snipe::tables {

namespace {

/// How a column's numbers run. Each test allows a tenth of exceptions, for stacked series.
class Course {
 public:
  explicit Course(const ColumnHead& head) : numbers_(head.numbers) {
    for (Index k = 1; k < head.in_order; ++k) steps_.push_back(numbers_[k] - numbers_[k - 1]);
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

  /// A column that stands still counts too.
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
        steps_, [&](double step) { return std::abs(step - size) > 1e-4 * std::abs(size); });
    return 10 * others <= std::ssize(steps_);
  }

  [[nodiscard]] bool counts() const { return is_whole() && (steps_by(1) || steps_by(-1)); }

  /// Rounded numbers count if all are within a twentieth of a step of one line.
  [[nodiscard]] bool is_even() const {
    if (!is_long()) return false;
    const double mean =
        (numbers_[steps_.size()] - numbers_[0]) / static_cast<double>(steps_.size());
    bool is_straight = mean != 0;
    for (std::size_t k = 1; k < steps_.size(); ++k)
      is_straight &= std::abs(numbers_[0] + static_cast<double>(k) * mean - numbers_[k]) <=
                     std::abs(mean) / 20;
    return is_straight || (steps_[0] != 0 && steps_by(steps_[0]));
  }

  /// Seconds since 1970, or thousandths or less of them, from 1995 to 2036.
  [[nodiscard]] bool is_unix_time() const {
    const double unit = std::pow(1000, std::round(std::log10(numbers_[0] / 1.5e9) / 3));
    return unit >= 1 && unit <= 1e9 && std::ranges::all_of(numbers_, [&](double x) {
             return x > 8e8 * unit && x < 2.1e9 * unit;
           });
  }

  /// By under a thousandth in a row, as such a time does, and a population of that size does not.
  [[nodiscard]] bool creeps() const {
    const double change = std::abs(numbers_[steps_.size()] / numbers_[0] - 1);
    return is_long() && is_monotone() && change > 0 &&
           change < 1e-3 * static_cast<double>(steps_.size());
  }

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

const char* describe(Label label) {
  constexpr const char* texts[] = {"data",           "a time",        "in even steps", "a counter",
                                   "part of a date", "an identifier", "a category"};
  return texts[static_cast<int>(label)];
}

Label label_kind(const ColumnTitle& title, const ColumnHead& head) {
  if (head.numbers.empty() || 10 * std::ssize(head.numbers) < 9 * head.cells) return Label::none;
  const Course course(head);
  const std::vector<std::string> words = words_of(title.name);
  const auto is_just = [&](std::string_view list) {
    return words.size() == 1 && is_among(words[0], list);
  };
  const auto says = [&](std::string_view list) {
    return !words.empty() && (is_among(words.front(), list) || is_among(words.back(), list));
  };

  if (is_just("date datetime timestamp") || (is_just("time epoch") && course.is_monotone()) ||
      (says("time date datetime timestamp epoch datum yyyymmdd jd mjd elapsed millis") &&
       course.advances()) ||
      (is_just("t") && title.name[0] == 't' && course.is_even()) ||
      (course.is_unix_time() &&
       (says("ts time unix epoch timestamp utc at") || (title.is_at_edge && course.creeps()))))
    return Label::time;
  if (is_calendar(title.part, course)) return Label::calendar;
  if (title.beside_values && title.beside_times &&
      is_just("lat lon latitude longitude depth level elevation quality qc flag"))
    return Label::identifier;

  const bool is_complete = std::ssize(head.numbers) == head.cells;
  const bool is_unnamed = title.name.empty() || lower_case(title.name) == "unnamed: 0";
  if ((title.has_header && title.is_first && is_unnamed && is_complete) ||
      (title.has_levels && title.is_first && course.advances()) ||
      (is_just("index id row") && course.is_monotone()) ||
      (is_complete && course.is_long() && course.counts()))
    return Label::counter;
  const Label otherwise =
      title.is_at_edge && is_complete && course.is_even() ? Label::clock : Label::none;
  if (!course.is_whole()) return otherwise;
  // Every word must be one of these, as number_of_cases may rise too, and NO is nitric oxide.
  const bool names_counter =
      (title.name == "#" || !words.empty()) &&
      !(title.name.starts_with("NO") && !title.name.starts_with("NO.")) &&
      std::ranges::all_of(words, [](const std::string& word) {
        return is_among(word,
                        "no nr num number index idx record row frame sub step "
                        "sample serial seq seqn sequence scan iteration iter");
      });
  const bool is_shuffled =
      head.numbers.size() >= 20 && course.is_distinct() && !is_just("number num sample step");
  if (names_counter && (course.counts() || (words.size() > 1 && course.is_within(0)) ||
                        course.advances() || is_shuffled))
    return Label::counter;
  if (says("id") || (says("station site") && says("no nr number code")) ||
      is_just("station stn site node device subject zip zipcode postcode") ||
      (title.beside_values && is_just("sensor channel variable parameter")))
    return Label::identifier;
  return otherwise;
}

}  // namespace snipe::tables
