#include "core/ensemble.hpp"

#include <stdexcept>

#include "backends/host_memory.hpp"
#include "backends/state_layout.hpp"
#include "core/choose.hpp"
#include "core/options.hpp"
#include "core/subspace.hpp"

namespace snipe {

namespace {

/// The samples from a row on, if they are sparse; or from an element.
Samples shifted(Samples samples, Index by) {
  if (samples.offsets != nullptr) {
    samples.offsets += by;
  } else {
    samples.values =
        static_cast<const std::byte*>(samples.values) + by * bytes_of(samples.precision);
  }
  return samples;
}

Samples slice_of(Samples samples, Index first, Index count) {
  first = std::min(first, samples.count);
  samples.count = std::min(count, samples.count - first);
  return shifted(samples, first * samples.sample_step);
}

}  // namespace

Ensemble::Ensemble(const Task& task)
    : task_(task), checker_(task.count, task.options.features, task.precision) {
  constexpr Index most_trackers = Index{1} << 40U;
  processes().agree([&] {
    task_.options = resolve(task.whole_options(), task.split ? most_split_features : most_features);
    task_.options.features = task.options.features;
    require(task.count >= 1 && task.count <= most_trackers, "the number of trackers",
            "from 1 to 2^40", static_cast<double>(task.count));
    const Provider& provider = choose_backend(task_);
    engine_ = provider.engine(task_);
    clocks_.resize(task.is_ragged ? task.count : 1);
    if (task_.options.history) histories_.assign(task.count, History(task_));
  });
}

Ensemble::Ensemble(const Ensemble& other, const Task& task) : Ensemble(task) {
  repeats_ = other.repeats_;
  histories_ = other.histories_;
  feature_names_ = other.feature_names_;
  for (Index k = 0; k < task_.count; ++k) {
    clocks_[task_.is_ragged ? k : 0] = other.clock(k);
    const std::vector<double> state = other.engine_->state(k);
    // The new engine already holds an unused tracker, and a restore makes a GPU wait.
    const bool is_new =
        other.clock(k).samples == 0 && std::ranges::all_of(state, [](double x) { return x == 0; });
    if (!is_new) engine_->restore(k, other.engine_->tally(k), state, other.window(k));
  }
}

Ensemble Ensemble::with_rank(Index rank) const {
  Task task = task_;
  task.options.spare += task.options.rank - rank;
  task.options.rank = rank;
  return {*this, task};
}

template <class Check>
Samples Ensemble::agree_on_samples(Check check) const {
  Samples samples{};
  processes().agree([&] { samples = check(); },
                    [&] { return "an update with " + std::to_string(samples.count) + " samples"; });
  return samples;
}

template <class T>
void Ensemble::update(const BatchView<T>& view, const Poll& poll) {
  const bool engine_checks =
      engine_->checks_values() && !poll && view.counts.empty() && histories_.empty();
  const Samples samples = agree_on_samples([&] {
    if (view.on_device && task_.split)
      throw std::invalid_argument("a split tracker needs its samples on the host");
    if (view.on_device && options().history)
      throw std::invalid_argument("a history needs its samples on the host");
    return engine_checks ? checker_.check_shape(view) : checker_.check(view, engine_->threads());
  });
  const bool on_device = view.on_device && samples.count > 0;
  if (on_device) follow(samples.values);
  try {
    feed(samples, view.counts, on_device, poll);
  } catch (const std::domain_error&) {
    checker_.check(view);  // names the value
    throw;
  }
}

template <class T>
void Ensemble::update(const CsrView<T>& view, const Poll& poll) {
  feed(agree_on_samples([&] { return checker_.check(view, engine_->threads()); }), view.counts,
       false, poll);
}

template void Ensemble::update(const BatchView<float>&, const Poll&);
template void Ensemble::update(const BatchView<double>&, const Poll&);
template void Ensemble::update(const CsrView<float>&, const Poll&);
template void Ensemble::update(const CsrView<double>&, const Poll&);

void Ensemble::feed(Samples samples, std::span<const Index> counts, bool on_device,
                    const Poll& poll) {
  if (task_.is_ragged || std::ranges::any_of(counts, [&](Index c) { return c != samples.count; }))
    return feed_ragged(samples, counts, on_device, poll);
  if (on_device) engine_->check_on_device(samples, 0, task_.count);
  Samples slice{};
  const auto feed_slice = [&](Index first, Index count) {
    slice = slice_of(samples, first, count);
    clocks_[0] = engine_->feed(clocks_[0], &slice, on_device);
    if (on_device && poll) engine_->wait();  // or the slices would only fill a queue
  };
  in_history_slices(samples.count, poll, feed_slice,
                    [&](Index t, Samples& own) { own = shifted(slice, t * slice.tracker_step); });
}

void Ensemble::in_history_slices(Index rows, const Poll& poll, FunctionRef<Index, Index> feed,
                                 FunctionRef<Index, Samples&> stream) {
  in_slices(rows, task_.count * task_.options.features, poll, [&](Index first, Index count) {
    const Index end = first + count;
    do {
      count = end - first;
      for (const History& history : histories_) count = std::min(count, history.room());
      feed(first, count);
      for (Index t = 0; t < std::ssize(histories_); ++t) {
        Samples own{};
        stream(t, own);
        histories_[t].add(own);
        if (histories_[t].room() == 0) histories_[t].compress([&] { return estimate_if_any(t); });
      }
    } while ((first += count) < end);
  });
}

void Ensemble::feed_ragged(const Samples& samples, std::span<const Index> counts, bool on_device,
                           const Poll& poll) {
  const auto set_streams = [&](Index first, Index count) {
    streams_.resize(task_.count);
    for (Index t = 0, start = 0; t < task_.count; ++t) {
      Samples own = shifted(samples, start);
      own.tracker_step = 0;
      if (!counts.empty()) own.count = counts[t];
      streams_[t] = slice_of(own, first, count);
      start += samples.offsets != nullptr ? own.count : samples.tracker_step;
    }
  };
  if (on_device) {
    set_streams(0, samples.count);
    for (Index t = 0; t < task_.count; ++t) engine_->check_on_device(streams_[t], t, 1);
  }
  fall_out_of_step();
  const auto feed_slice = [&](Index first, Index count) {
    set_streams(first, count);
    engine_->feed_ragged(clocks_, streams_, on_device);
    if (on_device && poll) engine_->wait();
  };
  in_history_slices(samples.count, poll, feed_slice,
                    [&](Index t, Samples& own) { own = streams_[t]; });
}

void Ensemble::fall_out_of_step() {
  if (task_.is_ragged) return;
  Task task = task_;
  task.is_ragged = true;
  become(task);
}

void Ensemble::follow(const void* device_memory) {
  if (!task_.is_automatic || is_gpu(task_.execution.backend)) return;
  Task task = task_;
  task.execution.backend = Backend::automatic;
  choose_backend(task, {.device_memory = device_memory});
  become(task);
}

void Ensemble::become(const Task& task) {
  Ensemble changed(*this, task);
  changed.checker_ = std::move(checker_);  // it may hold the samples of the call
  *this = std::move(changed);
}

void Ensemble::repeat(MatrixView<const double> samples) {
  std::vector<History> kept = std::exchange(histories_, {});
  try {
    update(samples);
  } catch (...) {
    histories_ = std::move(kept);
    throw;
  }
  histories_ = std::move(kept);
  repeats_ += samples.rows;
}

void Ensemble::flush() {
  processes().match("a flush");
  if (task_.is_ragged) return engine_->feed_ragged(clocks_, {}, false);
  clocks_[0] = engine_->feed(clocks_[0], nullptr, false);
}

Ensemble Ensemble::flushed() const {
  Ensemble copy(*this);
  copy.flush();
  return copy;
}

void Ensemble::warm_start(Index tracker, MatrixView<const double> basis) {
  const Options& o = task_.options;
  const auto check = [&] {
    if (clock(checked(tracker)).samples > 0)
      throw std::logic_error("a warm start must come before the first sample");
    if (basis.rows == o.features && basis.cols == o.rank) return;
    throw std::invalid_argument("the basis must be features x rank, " + std::to_string(o.features) +
                                " x " + std::to_string(o.rank));
  };
  processes().agree(check, [] { return "a warm start"; });
  const Matrix orthonormal = orthonormal_basis(basis, processes());
  std::vector<double> values = engine_->state(tracker);
  const portable::State<double> state = common_fields(task_.whole_options(), o.features, values);
  assign(state.factor.left(o.rank), [&](Index i, Index k) { return orthonormal(i, k); });
  *state.seeded = 1;
  engine_->restore(tracker, Tally{}, values, {});
}

Status Ensemble::status(Index tracker) const {
  return static_cast<Status>(engine_->tally(checked(tracker)).status);
}

Counts Ensemble::counts(Index tracker) const {
  const Tally tally = engine_->tally(checked(tracker));
  const auto blocks = [&](Status status) { return tally.blocks[static_cast<int>(status)]; };
  return {clock(tracker).samples, tally.observed, blocks(Status::updated), blocks(Status::rejected),
          blocks(Status::degenerate)};
}

void Ensemble::set_feature_names(std::vector<std::string> names) {
  if (!names.empty() && std::ssize(names) != task_.whole_options().features) {
    throw std::invalid_argument("there must be one name for each feature");
  }
  feature_names_ = std::move(names);
}

Index Ensemble::checked(Index tracker) const {
  if (tracker < 0 || tracker >= task_.count) {
    throw std::invalid_argument("there is no tracker " + std::to_string(tracker) +
                                " in a batch of " + std::to_string(task_.count));
  }
  return tracker;
}

SparseRows Ensemble::window(Index tracker) const {
  return engine_->window(tracker, std::min(clock(tracker).samples, task_.options.window));
}

}  // namespace snipe
