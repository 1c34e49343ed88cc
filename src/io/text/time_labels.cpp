#include "io/text/time_labels.hpp"

#include "io/text/cell.hpp"

namespace snipe::io {

namespace {

bool says_time(const std::string& name) {
  const std::string word = lower_case(name);
  return word.find("time") != word.npos || word.find("date") != word.npos ||
         is_among(word, "t epoch day step frame");
}

bool reads_as(const std::string& label, Timestamp::Reading reading) {
  return !std::isnan(read_timestamp(label).readings[reading]);
}

}  // namespace

TimeLabels::TimeLabels(std::span<const std::string> names, std::span<const std::string> labels) {
  const std::vector<CalendarPart> parts = calendar_parts(names);
  const auto take_first = [&](Index from, const auto& test) {
    Index k = from;
    while (k < std::ssize(labels) && !test(k)) ++k;
    if (k < std::ssize(labels)) columns_.push_back(k);
    return k < std::ssize(labels);
  };
  const auto is_date = [&](Index k) {
    return read_timestamp(labels[k]).is_date() &&
           (says_time(names[k]) || !reads_as(labels[k], Timestamp::number));
  };
  const auto is_time_of_day = [&](Index k) {
    const bool completes_date = says_time(names[k]) || parts[k] == CalendarPart::hour;
    return reads_as(labels[k], Timestamp::time_of_day) || (completes_date && !columns_.empty());
  };
  if (take_first(0, is_date)) {
    if (labels[columns_[0]].find(':') == std::string::npos)
      take_first(columns_[0] + 1, is_time_of_day);
  } else if (!take_calendar(parts) && !take_first(0, is_time_of_day)) {
    take_first(0, [&](Index k) {
      return (says_time(names[k]) || parts[k] == CalendarPart::year) &&
             reads_as(labels[k], Timestamp::number);
    });
  }
}

/// The longest run of two or more parts that starts with the year, the month or the day.
bool TimeLabels::take_calendar(const std::vector<CalendarPart>& parts) {
  for (const CalendarPart first : {CalendarPart::year, CalendarPart::month, CalendarPart::day}) {
    columns_.clear();
    for (int part = static_cast<int>(first); part <= static_cast<int>(CalendarPart::second);
         ++part) {
      const auto found = std::ranges::find(parts, static_cast<CalendarPart>(part));
      if (found == parts.end()) break;
      columns_.push_back(found - parts.begin());
    }
    if (columns_.size() < 2) continue;
    first_part_ = first;
    return true;
  }
  columns_.clear();
  return false;
}

double TimeLabels::read_calendar(std::span<const std::string> labels) const {
  std::array<double, 6> values{2000, 1, 1, 0, 0, 0};
  auto part = static_cast<std::size_t>(first_part_);
  for (const Index k : columns_) {
    const bool is_month = part == static_cast<std::size_t>(CalendarPart::month);
    values[part++] =
        parse_number(labels[k], '.').value_or(is_month ? month_named(lower_case(labels[k])) : NAN);
  }
  auto [year, month, day, hour, minute, second] = values;
  if (hour > 24) hour = std::floor(hour / 100) + std::fmod(hour, 100) / 60;  // 1330
  return seconds_at(year, month) + 86'400 * (day - 1) + 3600 * hour + 60 * minute + second;
}

Timestamp TimeLabels::read(std::span<const std::string> labels) const {
  Timestamp stamp = read_timestamp("");
  if (first_part_ != CalendarPart::none) {
    stamp.readings[Timestamp::number] = read_calendar(labels);
    return stamp;
  }
  std::string text;
  for (const Index k : columns_) {
    if (labels[k].empty()) return stamp;
    text += (text.empty() ? "" : "_") + labels[k];
  }
  return read_timestamp(text);
}

}  // namespace snipe::io
