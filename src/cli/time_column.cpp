#include "cli/time_column.hpp"

namespace snipe::cli {

using io::Timestamp;
using tables::Step;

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
  const std::vector<std::string>& names = schema_.label_names;
  for (Index j = 0; j < rows.count && !rows.labels.empty(); ++j, ++rows_) {
    constexpr Index rows_to_search = 100;
    const auto labels = std::span(rows.labels).subspan(j * names.size(), names.size());
    if (labels_.columns().empty() && rows_ < rows_to_search) labels_ = {names, labels};
    if (!labels_.columns().empty()) steps[j] = advance(labels_.read(labels));
  }
  for (std::size_t j = 0; j < rows.times.size(); ++j)
    steps[j] = readings_[Timestamp::number].clock.advance(rows.times[j]);
  cuts_ += std::ranges::count(steps, Step::cut);
  return steps;
}

std::string TimeColumn::name() const {
  std::string text = schema_.time_name.empty() ? "" : io::shown(schema_.time_name);
  for (const Index k : labels_.columns())
    text += (text.empty() ? "" : " ") + io::shown(schema_.label_names[k]);
  return text;
}

}  // namespace snipe::cli
