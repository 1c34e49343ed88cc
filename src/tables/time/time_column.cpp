#include "tables/time/time_column.hpp"

#include <utility>

#include "core/words.hpp"
#include "tables/message.hpp"

namespace snipe::tables {

namespace {

bool says_time(const std::string& name) {
  const std::string word = lower_case(name);
  return word.find("time") != word.npos || word.find("date") != word.npos ||
         is_among(word, "t ts epoch day step frame");
}

bool reads_as(const std::string& label, Timestamp::Reading reading) {
  return !std::isnan(read_timestamp(label).readings[reading]);
}

}  // namespace

TimeColumn::TimeColumn(std::vector<std::string> names, Index clock)
    : names_(std::move(names)), parts_(calendar_parts(names_)), clock_(clock) {}

/// A date, with any time of day in another column; or calendar columns; or a time of day; or a
/// number whose name says that it is a time; or the clock. Of several, the one that varies most,
/// where a plain name counts double.
void TimeColumn::find_columns(std::span<const std::string> labels) {
  const Index width = std::ssize(names_);
  const Index rows = std::min<Index>(std::ssize(labels) / width, 200);
  const auto is_plainly_time = [&](Index k, const std::string& /*label*/) {
    const std::vector<std::string> words = words_of(names_[k]);
    return words.size() == 1 && is_among(words[0], "time date datetime timestamp datum");
  };
  const auto take = [&](Index from, const auto& test) {
    std::pair<std::size_t, Index> best{0, 0};
    for (Index k = from; k < width; ++k) {
      std::set<std::string_view> passed;
      Index balance = 0;
      for (Index j = 0; j < rows; ++j) {
        const std::string& label = labels[j * width + k];
        const bool passes = has_digit(label) && test(k, label);
        if (passes) passed.insert(label);
        balance += passes ? 1 : has_digit(label) ? -3 : 0;
      }
      if (balance > 0)
        best = std::max(best, {passed.size() * (is_plainly_time(k, {}) ? 2 : 1), -k});
    }
    if (best.first > 0) columns_.push_back(-best.second);
    return best.first > 0;
  };
  const auto is_date = [&](Index k, const std::string& label) {
    return read_timestamp(label).is_date() &&
           (says_time(names_[k]) || !reads_as(label, Timestamp::number));
  };
  const auto is_time_of_day = [&](Index k, const std::string& label) {
    const bool completes_date = says_time(names_[k]) || parts_[k] == CalendarPart::hour;
    return reads_as(label, Timestamp::time_of_day) ||
           (completes_date && !columns_.empty() && !is_date(k, label));
  };
  const auto is_number = [&](Index k, const std::string& label) {
    return (says_time(names_[k]) || parts_[k] == CalendarPart::year) &&
           reads_as(label, Timestamp::number);
  };
  if (take(0, is_date)) {
    bool has_time = false;
    for (Index j = 0; j < rows; ++j)
      has_time |= labels[j * width + columns_[0]].find(':') != std::string::npos;
    if (has_time || take(columns_[0] + 1, is_time_of_day)) return;
    take(0, [&](Index k, const std::string& label) {
      return says_time(names_[k]) && reads_as(label, Timestamp::time_of_day);
    });
  } else if (!take_calendar() && !take(0, is_time_of_day) && !take(0, is_number) &&
             !take(0, is_plainly_time) && clock_ >= 0) {
    columns_ = {clock_};
  }
}

/// The longest run of two or more parts that starts with the year, the month or the day.
bool TimeColumn::take_calendar() {
  for (const CalendarPart first : {CalendarPart::year, CalendarPart::month, CalendarPart::day}) {
    for (int part = static_cast<int>(first); part <= static_cast<int>(CalendarPart::second);
         ++part) {
      const auto found = std::ranges::find(parts_, static_cast<CalendarPart>(part));
      if (found != parts_.end()) {
        columns_.push_back(found - parts_.begin());
      } else if (first != CalendarPart::year || part != 1 || columns_.empty()) {
        break;  // but a day of the year needs no month
      }
    }
    if ((has_calendar_ = columns_.size() >= 2)) return true;
    columns_.clear();
  }
  return false;
}

std::span<const std::string> TimeColumn::row(std::span<const std::string> labels, Index j) const {
  return labels.subspan(j * names_.size(), names_.size());
}

Timestamp TimeColumn::read(std::span<const std::string> row) const {
  Timestamp stamp = read_timestamp("");
  std::string text;
  std::array<double, 6> values{2000, 1, 1, 0, 0, 0};
  for (const Index k : columns_) {
    if (row[k].empty()) return stamp;
    if (!has_calendar_) {
      text += (text.empty() ? "" : "_") + row[k];
    } else {
      const Timestamp own = read_timestamp(row[k]);
      values[static_cast<std::size_t>(parts_[k])] =
          !has_digit(row[k])                      ? month_named(lower_case(row[k]))
          : row[k].find(':') != std::string::npos ? own.readings[Timestamp::time_of_day] / 3600
                                                  : own.readings[Timestamp::number];
    }
  }
  if (!has_calendar_) return read_timestamp(text);
  auto [year, month, day, hour, minute, second] = values;
  if (hour > 24) hour = std::floor(hour / 100) + std::fmod(hour, 100) / 60;  // 1330
  stamp.readings[Timestamp::number] =
      seconds_at(year, month) + 86'400 * (day - 1) + 3600 * hour + 60 * minute + second;
  return stamp;
}

void TimeColumn::see(std::span<const std::string> labels) {
  constexpr Index rows_to_search = 100;
  if (columns_.empty() && rows_ < rows_to_search && !labels.empty()) find_columns(labels);
  constexpr std::size_t most_days = 1000;
  bool has_news = false;
  for (Index j = 0; j * names_.size() < labels.size(); ++j, ++rows_) {
    if (columns_.empty() || !has_digit(row(labels, j)[columns_[0]])) continue;
    const Timestamp stamp = read(row(labels, j));
    ++stamps_;
    for (std::size_t k = 0; k < readings_.size(); ++k) {
      auto& [failures, example, days] = readings_[k];
      const double time = stamp.readings[k];
      if (std::isnan(time) && failures++ == 0) example = row(labels, j)[columns_[0]];
      if (!std::isnan(time) && days.size() < most_days)
        has_news |= days.insert(k < Timestamp::number ? std::floor(time / 86'400) : time).second;
      has_news |= std::isnan(time) && failures <= readings_[best_].failures + 1;
    }
    const double step =
        std::remainder(stamp.readings[Timestamp::time_of_day] - seen_time_of_day_, 86'400);
    seen_time_of_day_ = stamp.readings[Timestamp::time_of_day];
    leaps_ += std::abs(step) > 3600 && step * last_step_ < 0 ? 1 : 0;
    last_step_ = step;
  }
  if (has_news) choose_reading();
}

/// 03/04/05 is read in the way that fits the most rows, and then gives the most even steps.
void TimeColumn::choose_reading() {
  const auto fault = [](const Reading& reading) {
    double unevenness = 0;
    double last = std::nan("");
    double step = 0;
    for (const double day : reading.days) {
      const double change = day - std::exchange(last, day);
      if (!(change > 0)) continue;
      unevenness += step > 0 ? std::abs(std::log(change / step)) : 1e-6 * std::log(change);
      step = change;
    }
    return std::pair(reading.failures, unevenness);
  };
  best_ = std::ranges::min_element(readings_, {}, fault) - readings_.begin();
}

bool TimeColumn::is_read() const { return 20 * readings_[best_].failures <= stamps_; }

std::string TimeColumn::unreadable() const {
  if (is_read() || (!says_time(names_[columns_[0]]) && 2 * readings_[best_].failures > stamps_))
    return {};
  return excerpt(names_[columns_[0]]) + ", which has " + excerpt(readings_[best_].example);
}

Matrix TimeColumn::tags(std::span<const std::string> labels, bool series) {
  if (columns_.empty() || !is_read()) return {};
  const Index width = std::ssize(names_);
  Matrix tags(std::ssize(labels) / width, 1 + width);
  for (Index j = 0; j < tags.rows(); ++j) {
    double& time = tags(j, 0) = read(row(labels, j)).readings[best_];
    if (series && best_ == Timestamp::time_of_day && 4 * leaps_ < stamps_ && !std::isnan(time))
      time = last_time_of_day_ += std::remainder(time - last_time_of_day_, 86'400);
    for (Index k = 0; k < width; ++k) {
      if (parts_[k] == CalendarPart::none && std::ranges::count(columns_, k) == 0)
        tags(j, 1 + k) = static_cast<double>(std::hash<std::string>()(row(labels, j)[k]) >> 11U);
    }
  }
  return tags;
}

}  // namespace snipe::tables
