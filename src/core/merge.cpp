// Joins trackers that have seen different rows.

#include "core/ensemble.hpp"
#include "core/excerpt.hpp"
#include "core/host_tracker.hpp"
#include "core/settings.hpp"

namespace snipe {

namespace {

[[noreturn]] void refuse_merge(const std::string& reason) {
  throw std::invalid_argument("cannot merge: " + reason);
}

[[noreturn]] void refuse_unlike(std::string_view what, const std::string& one,
                                const std::string& other) {
  refuse_merge(std::string(what) + " is " + one + " in one and " + other + " in the other");
}

void check_mergeable(const Task& task) {
  if (!portable::Methods::facts(task.options).is_whole_stream) {
    refuse_merge("the method is " + name_of(task.options.method) +
                 ", which favours its latest samples; only a sketch weighs all alike");
  }
  if (task.split) refuse_merge("the tracker's features are split over processes");
}

/// Seeds may differ, since a tracker that merges does not remember its start.
void check_alike(const Ensemble& one, const Ensemble& other) {
  const auto settings_of = [](const Task& t) {
    return Settings{t.options, {}, 0, {}, t.precision};
  };
  for (const Setting& setting : all_settings()) {
    const std::string first = setting.text(settings_of(one.task()));
    const std::string second = setting.text(settings_of(other.task()));
    if (first != second && setting.name != "seed") refuse_unlike(setting.name, first, second);
  }
  if (one.task().count != other.task().count) {
    refuse_unlike("the number of trackers", std::to_string(one.task().count),
                  std::to_string(other.task().count));
  }
  const auto [first, second] = std::ranges::mismatch(one.feature_names(), other.feature_names());
  if (first != one.feature_names().end() && second != other.feature_names().end())
    refuse_unlike("the name of a feature", excerpt(*first), excerpt(*second));
}

Tally merged(Tally one, const Tally& other) {
  one.observed += other.observed;
  for (int status = 0; status < 4; ++status) one.blocks[status] += other.blocks[status];
  if (static_cast<Status>(other.status) != Status::waiting) one.status = other.status;
  return one;
}

/// Of two streams that have been flushed.
Clock merged(const Clock& one, const Clock& other) {
  const Index samples = one.samples + other.samples;
  return {samples, samples, one.steps + other.steps, samples};
}

}  // namespace

void Ensemble::merge(const Ensemble& other) {
  check_mergeable(task_);
  check_mergeable(other.task_);
  check_alike(*this, other);
  const Ensemble one = flushed();
  const Ensemble two = other.flushed();
  Task task = task_;
  task.is_ragged = task_.is_ragged || other.task_.is_ragged;
  Ensemble sum(task);
  sum.repeats_ = repeats_ + other.repeats_;
  sum.feature_names_ = feature_names_.empty() ? other.feature_names_ : feature_names_;
  for (Index k = 0; k < task.count; ++k) {
    const Clock& clock = sum.clocks_[task.is_ragged ? k : 0] = merged(one.clock(k), two.clock(k));
    SparseRows empty;  // no sample is read again
    empty.offsets.resize(std::min(clock.samples, options().window) + 1);
    const HostTracker first(options(), one.engine_->state(k));
    const HostTracker second(options(), two.engine_->state(k));
    const bool has_first = one.counts(k).observed > 0;
    const bool has_second = two.counts(k).observed > 0;
    if (has_first && has_second)
      best_dense_algebra().merge(options(), clock, first.group(), second.group());
    sum.engine_->restore(k, merged(one.engine_->tally(k), two.engine_->tally(k)),
                         (has_second && !has_first ? second : first).state_in_use(), empty);
    if (!options().history) continue;
    History later = two.histories_[k];
    later.compress([&] { return two.estimate_if_any(k); });
    sum.histories_[k] = one.histories_[k];
    sum.histories_[k].compress([&] { return one.estimate_if_any(k); });
    sum.histories_[k].append(later);
  }
  *this = std::move(sum);
}

/// Up a binomial tree to the first process, and down again.
void Ensemble::merge(const Team& team) {
  const Collective all(team);
  std::optional<Ensemble> sum;
  all.agree(
      [&] {
        check_mergeable(task_);
        sum.emplace(flushed());
      },
      [] { return "a merge"; });
  const auto pass = [&](Index distance, bool upwards) {
    const Index place = all.rank() % (2 * distance);
    const Index parent = place == distance ? all.rank() - distance : -1;
    const Index child =
        place == 0 && all.rank() + distance < all.size() ? all.rank() + distance : -1;
    const auto to = static_cast<int>(upwards ? parent : child);
    const auto from = static_cast<int>(upwards ? child : parent);
    std::string bytes;
    all.agree([&] { bytes = to >= 0 ? sum->to_bytes() : ""; });
    bytes = all.pass(bytes, to, from);
    all.agree([&] {
      if (from < 0) return;
      Ensemble received = from_bytes(bytes, task_.execution);
      if (upwards) return sum->merge(received);
      *sum = std::move(received);
    });
  };
  Index distance = 1;
  for (; distance < all.size(); distance *= 2) pass(distance, true);
  while ((distance /= 2) > 0) pass(distance, false);
  *this = std::move(*sum);
}

}  // namespace snipe
