#include "tables/time/series_feed.hpp"

#include "tables/series/stretch_sample.hpp"
#include "tables/time/clock.hpp"
#include "tables/workers.hpp"

namespace snipe::tables {

SeriesFeed::SeriesFeed(Feed& feed, Index features, bool heeds_times)
    : feed_(feed), features_(features) {
  if (!heeds_times || !feed.can_rewind()) return;
  feed.pass({.times = true},
            [&](const Part& part) { return hold(part, rows_at_a_time(features, 0)); });
  arrange();
}

/// Returns whether there is room for more.
bool SeriesFeed::hold(const Part& part, Index most) {
  const Index count = std::min(part.tags.rows, most - held().rows.rows);
  append_rows(values_, part.rows.slice(0, count));
  append_rows(tags_, part.tags.slice(0, count));
  return count == part.rows.rows;
}

Part SeriesFeed::held() const {
  const Index rows = std::ssize(values_) / features_;
  return {{values_.data(), rows, features_},
          {tags_.data(), rows, rows > 0 ? std::ssize(tags_) / rows : 1}};
}

void SeriesFeed::arrange() {
  const auto [rows, tags] = held();
  arrangement = choose_arrangement(tags, rows);
  for (Index j = 1; j < tags.rows; ++j) has_clock |= std::abs(tags(j, 0) - tags(j - 1, 0)) != 1;
  is_arranged_ = true;
  values_ = tags_ = {};
}

void SeriesFeed::pass(Feed::Need need, const Visit& visit) {
  constexpr Index rows_to_judge = 200;
  Clock clock;
  need.times = (need.times || moves_rows()) && !arrangement.is_timeless;
  if (need.times) cuts = 0;
  const auto follow = [&](const Part& part) {
    std::vector<Step> steps(part.rows.rows, 1);
    for (Index j = 0; j < part.tags.rows && need.times && !arrangement.is_timeless; ++j) {
      steps[j] = clock.advance(part.tags(j, 0), series_of(part.tags, j, arrangement.key));
      cuts = cuts.value() + (steps[j] == cut ? 1 : 0);
    }
    visit(part.rows, steps);
    return true;
  };
  const auto judge_pipe = [&] {
    arrange();
    if (!moves_rows()) return;
    throw std::invalid_argument(
        "its rows are not one series after another in the order of time, and a pipe cannot be "
        "sorted; give a file, or --no-time");
  };
  if (!moves_rows()) {
    feed_.pass(need, [&](const Part& part) {
      if (need.times && !is_arranged_ && !hold(part, rows_to_judge)) judge_pipe();
      return follow(part);
    });
    if (need.times && !is_arranged_) judge_pipe();
    return;
  }
  values_ = tags_ = {};
  feed_.pass(need, [&](const Part& part) { return hold(part, INT64_MAX); });
  const auto [rows, tags] = held();
  order_ = rows_in_order(tags, arrangement);
  follow({rows_at(rows, order_), rows_at(tags, order_)});
}

void SeriesFeed::write(MatrixView<const double> rows, MatrixView<const double> deviations) {
  if (order_.empty()) return feed_.write(rows, deviations);
  if (written_ == 0) deviations_ = Matrix(deviations.rows > 0 ? std::ssize(order_) : 0, features_);
  for (Index j = 0; j < rows.rows; ++j, ++written_) {
    std::copy_n(&rows(j, 0), features_, &values_[order_[written_] * features_]);
    if (deviations.rows > 0)
      std::copy_n(&deviations(j, 0), features_, &deviations_(order_[written_], 0));
  }
  if (written_ == std::ssize(order_)) feed_.write(held().rows, deviations_);
}

}  // namespace snipe::tables
