#include "cli/time_column.hpp"

#include "io/text/cell.hpp"

namespace snipe::cli {

using io::Timestamp;
using tables::Step;

/// A date, with any time of day in a later column; or calendar columns; or a time of day; or a
/// number whose name says that it is a time.
void TimeColumn::choose_columns(std::span<const std::string> labels) {
  const auto first_where = [&](Index from, const auto& test) {
    Index k = from;
    while (k < std::ssize(labels) && !test(io::lower_case(names_[k]), labels[k])) ++k;
    if (k < std::ssize(labels)) columns_.push_back(k);
    return k < std::ssize(labels);
  };
  const auto reads_as = [](const std::string& label, Timestamp::Reading reading) {
    return !std::isnan(io::read_timestamp(label).readings[reading]);
  };
  const auto says_time = [](const std::string& name) {
    return name == "t" || name.find("time") != name.npos || name.find("date") != name.npos ||
           name == "epoch" || name == "day";
  };
  const auto is_date = [&](const std::string& name, const std::string& label) {
    return io::read_timestamp(label).is_date() &&
           (says_time(name) || !reads_as(label, Timestamp::number));
  };
  const auto is_time_of_day = [&](const std::string& name, const std::string& label) {
    return reads_as(label, Timestamp::time_of_day) || (says_time(name) && !columns_.empty());
  };
  if (first_where(0, is_date)) {
    if (labels[columns_[0]].find(':') == std::string::npos)
      first_where(columns_[0] + 1, is_time_of_day);
    return;
  }
  for (const std::string_view part : {"year", "month", "day", "hour", "minute", "second"}) {
    if (!first_where(0, [&](const std::string& name, const auto&) { return name == part; })) break;
  }
  if (!columns_.empty() || first_where(0, is_time_of_day)) return;
  first_where(0, [&](const std::string& name, const std::string& label) {
    return says_time(name) && reads_as(label, Timestamp::number);
  });
}

std::string TimeColumn::text_of(std::span<const std::string> labels) const {
  std::string text;
  for (const Index k : columns_) {
    if (labels[k].empty()) return {};
    text += (text.empty() ? "" : "_") + labels[k];
  }
  return text;
}

Step TimeColumn::advance(Timestamp stamp) {
  constexpr double day = 86'400;
  if (double& time = stamp.readings[Timestamp::time_of_day]; !std::isnan(time)) {
    time = last_time_of_day_ + std::remainder(time - last_time_of_day_, day);
    last_time_of_day_ = time;
  }
  bool is_known = false;
  for (std::size_t k = 0; k < readings_.size(); ++k)
    is_known |= readings_[k].fits && !std::isnan(stamp.readings[k]);
  Step step = Step::cut;
  for (std::size_t k = 0; k < readings_.size(); ++k) {
    Reading& reading = readings_[k];
    reading.fits &= !is_known || !std::isnan(stamp.readings[k]);
    if (reading.fits) step = std::min(step, reading.clock.advance(stamp.readings[k]));
  }
  return step;
}

std::vector<Step> TimeColumn::steps(const io::Rows& rows) {
  std::vector<Step> steps(rows.count, Step::forward);
  const std::size_t width = names_.size();
  for (Index j = 0; j < rows.count && !rows.labels.empty(); ++j, ++rows_) {
    constexpr Index rows_to_search = 100;
    const auto labels = std::span(rows.labels).subspan(j * width, width);
    if (columns_.empty() && rows_ < rows_to_search) choose_columns(labels);
    if (columns_.empty()) continue;
    steps[j] = advance(io::read_timestamp(text_of(labels)));
    cuts_ += steps[j] == Step::cut ? 1 : 0;
  }
  return steps;
}

std::string TimeColumn::name() const {
  std::string text;
  for (const Index k : columns_) text += (text.empty() ? "" : " ") + io::shown(names_[k]);
  return text;
}

}  // namespace snipe::cli
