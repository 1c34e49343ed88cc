#include "core/ensemble.hpp"

#include <stdexcept>

#include "backends/host_memory.hpp"
#include "core/options.hpp"
#include "core/subspace.hpp"
#include "tracker/state.hpp"

namespace snipe {

namespace {

struct NoEstimate : std::logic_error {
  using std::logic_error::logic_error;
};

}  // namespace

Ensemble::Ensemble(const Task& task)
    : task_(task), checker_(task.count, task.options.features, task.precision) {
  constexpr Index most_trackers = Index{1} << 40U;
  task_.options = resolve(task.options);
  require(task.count >= 1 && task.count <= most_trackers, "the number of trackers",
          "from 1 to 2^40", static_cast<double>(task.count));
  const Provider& provider = choose_backend(task_);
  engine_ = provider.engine(task_);
}

Ensemble::Ensemble(const Ensemble& other, const Task& task) : Ensemble(task) {
  clock_ = other.clock_;
  repeats_ = other.repeats_;
  feature_names_ = other.feature_names_;
  for (Index k = 0; k < task_.count; ++k) {
    engine_->restore(k, other.engine_->tally(k), other.engine_->state(k), other.window(k));
  }
}

Ensemble Ensemble::with_rank(Index rank) const {
  Task task = task_;
  task.options.spare += task.options.rank - rank;
  task.options.rank = rank;
  return {*this, task};
}

void Ensemble::feed(const Samples& samples, bool on_device, const Poll& poll) {
  if (on_device) engine_->check_on_device(samples);
  const Index cells = task_.count * task_.options.features;
  in_slices(samples.count, cells, poll, [&](Index first, Index count) {
    Samples slice = samples;
    slice.count = count;
    if (samples.offsets != nullptr) {
      slice.offsets += first * samples.sample_step;
    } else {
      slice.values = static_cast<const std::byte*>(samples.values) +
                     first * samples.sample_step * bytes_of(samples.precision);
    }
    clock_ = engine_->feed(clock_, &slice, on_device);
    if (on_device && poll) engine_->wait();  // or the slices would only fill a queue
  });
}

void Ensemble::repeat(MatrixView<const double> samples) {
  update(samples);
  repeats_ += samples.rows;
}

void Ensemble::warm_start(Index tracker, MatrixView<const double> basis) {
  const Options& o = task_.options;
  if (clock_.samples > 0) throw std::logic_error("a warm start must come before the first sample");
  if (basis.rows != o.features || basis.cols != o.rank) {
    throw std::invalid_argument("the basis must be features x rank, " + std::to_string(o.features) +
                                " x " + std::to_string(o.rank));
  }
  const Matrix orthonormal = orthonormal_basis(basis);
  std::vector<double> values = engine_->state(checked(tracker));
  portable::Arena<double> arena{values.data()};
  const portable::State<double> state(o, arena);
  assign(state.factor.left(o.rank), [&](Index i, Index k) { return orthonormal(i, k); });
  *state.seeded = 1;
  engine_->restore(tracker, Tally{}, values, {});
}

/// A sketch's blocks are too long to wait for.
Estimate Ensemble::estimate(Index tracker) const {
  if (options().method == Method::sketch && clock_.stepped < clock_.samples)
    return flushed_estimate(tracker);
  const Tally tally = engine_->tally(checked(tracker));
  if (clock_.samples > 0 && tally.observed == 0) {
    throw NoEstimate("there is no estimate: no entry has been observed");
  }
  std::vector<double> values = engine_->state(tracker);
  portable::Arena<double> arena{values.data()};
  const bool given = portable::State<double>(task_.options, arena).has_basis() && clock_.steps == 0;
  if (static_cast<Status>(tally.status) == Status::waiting && !given) {
    throw NoEstimate("there is no estimate before the first block: give more samples, or flush");
  }
  return {task_.options, task_.precision, std::move(values), counts(tracker), repeats_};
}

Estimate Ensemble::flushed_estimate(Index tracker) const {
  const bool waits = clock_.stepped < clock_.samples || portable::in_power_phase(options(), clock_);
  if (!waits) return estimate(tracker);
  Task one = task_;
  one.count = 1;
  Ensemble copy(one);
  copy.clock_ = clock_;
  copy.repeats_ = repeats_;
  copy.engine_->restore(0, engine_->tally(checked(tracker)), engine_->state(tracker),
                        window(tracker));
  copy.flush();
  return copy.estimate(0);
}

void Ensemble::read(const Results& results, bool on_device) {
  const bool flushes = options().method == Method::sketch && clock_.stepped < clock_.samples;
  if (on_device) return engine_->write_on_device(clock_, flushes, results);
  const Index n = options().features;
  const Index r = options().rank;
  const auto write = [&](void* place, Index first, Index count, const double* values) {
    for (Index k = 0; place != nullptr && k < count; ++k)
      Lane{place, task_.precision, 1}.set(first + k, values != nullptr ? values[k] : std::nan(""));
  };
  for (Index t = 0; t < task_.count; ++t) {
    if (results.statuses != nullptr) results.statuses[t] = status(t);
    if (results.bases == nullptr && results.means == nullptr) continue;
    try {
      const Estimate found = estimate(t);
      write(results.bases, t * n * r, n * r, found.basis().data());
      write(results.means, t * n, n, found.mean().data());
    } catch (const NoEstimate&) {
      write(results.bases, t * n * r, n * r, nullptr);
      write(results.means, t * n, n, nullptr);
    }
  }
}

Status Ensemble::status(Index tracker) const {
  return static_cast<Status>(engine_->tally(checked(tracker)).status);
}

Counts Ensemble::counts(Index tracker) const {
  const Tally tally = engine_->tally(checked(tracker));
  const auto blocks = [&](Status status) { return tally.blocks[static_cast<int>(status)]; };
  return {clock_.samples, tally.observed, blocks(Status::updated), blocks(Status::rejected),
          blocks(Status::degenerate)};
}

void Ensemble::set_feature_names(std::vector<std::string> names) {
  if (!names.empty() && std::ssize(names) != task_.options.features) {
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
  return engine_->window(tracker, std::min(clock_.samples, task_.options.window));
}

}  // namespace snipe
