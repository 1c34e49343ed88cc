// What an Ensemble's trackers have learnt, one at a time or all together.

#include <stdexcept>

#include "backends/gpu.hpp"
#include "backends/host_memory.hpp"
#include "backends/state_layout.hpp"
#include "backends/threads.hpp"
#include "core/ensemble.hpp"
#include "methods/methods.hpp"

namespace snipe {

namespace {

struct NoEstimate : std::logic_error {
  using std::logic_error::logic_error;
};

bool needs_flush(const Task& task, const Clock& clock, const std::vector<double>& state) {
  const Options options = task.whole_options();
  const Facts facts = portable::Methods::facts(options, clock);
  if (clock.stepped < clock.samples || facts.keeps_sums) return true;
  return facts.is_whole_stream &&
         state[StateLayout(options).start_of("awaits_fit", task.options.features)] > 0;
}

}  // namespace

Estimate Ensemble::estimate(Index tracker) const {
  processes().agree([&] { (void)checked(tracker); }, [] { return "a call for the estimate"; });
  if (portable::Methods::facts(options()).is_whole_stream) return flushed_estimate(tracker);
  return present_estimate(tracker, engine_->state(tracker));
}

std::optional<Estimate> Ensemble::estimate_if_any(Index tracker) const {
  if (counts(tracker).observed == 0) return {};
  return flushed_estimate(tracker, false);
}

Estimate Ensemble::present_estimate(Index tracker, std::vector<double> values) const {
  const Tally tally = engine_->tally(checked(tracker));
  if (clock(tracker).samples > 0 && tally.observed == 0) {
    throw NoEstimate("there is no estimate: no entry has been observed");
  }
  const bool given = common_fields(task_.whole_options(), options().features, values).has_basis() &&
                     clock(tracker).steps == 0;
  if (static_cast<Status>(tally.status) == Status::waiting && !given) {
    throw NoEstimate("there is no estimate before the first block: give more samples, or flush");
  }
  return {*this, tracker, std::move(values)};
}

Estimate Ensemble::flushed_estimate(Index tracker, bool with_history) const {
  const Clock& now = clock(tracker);
  std::vector<double> values = engine_->state(checked(tracker));
  std::optional<Ensemble> copy;
  if (needs_flush(task_, now, values)) {
    Task one = task_;
    one.count = 1;
    one.is_ragged = false;
    copy.emplace(one);
    copy->clocks_ = {now};
    copy->repeats_ = repeats_;
    copy->engine_->restore(0, engine_->tally(tracker), std::exchange(values, {}), window(tracker));
    copy->flush();
    values = copy->engine_->state(0);
  }
  Estimate found = (copy ? *copy : *this).present_estimate(copy ? 0 : tracker, std::move(values));
  if (with_history && options().history) found.history_ = histories_[tracker].scores(found);
  return found;
}

void Ensemble::each_estimate(FunctionRef<Index, const Estimate*> use, const Poll& poll) const {
  const bool on_cpu = !is_gpu(task_.execution.backend);
  // An estimate costs about as much as this many cells of an update.
  const Index cells = options().features * options().rank * 10;
  const Index threads =
      on_cpu ? threads_worth(task_.count * cells, usable_threads(task_.execution)) : 1;
  in_slices(task_.count, cells, poll, [&](Index first, Index count) {
    share_out(count, threads, [&](Index k, Index /*thread*/) {
      try {
        const Estimate found = estimate(first + k);
        use(first + k, &found);
      } catch (const NoEstimate&) {
        use(first + k, nullptr);
      }
    });
  });
}

void Ensemble::read(const Results& results, bool on_device) {
  const void* const any_array = results.bases != nullptr   ? results.bases
                                : results.means != nullptr ? results.means
                                                           : results.statuses;
  if (on_device && any_array != nullptr) {
    follow(any_array);
    return engine_->write_on_device(clocks_, results);
  }
  const Index n = options().features;
  const Index r = options().rank;
  const auto write = [&](void* place, Index first, Index count, const double* values) {
    for (Index k = 0; place != nullptr && k < count; ++k)
      Lane{place, task_.precision, 1}.set(first + k, values != nullptr ? values[k] : std::nan(""));
  };
  for (Index t = 0; results.statuses != nullptr && t < task_.count; ++t)
    results.statuses[t] = status(t);
  if (results.bases == nullptr && results.means == nullptr) return;
  each_estimate([&](Index t, const Estimate* found) {
    write(results.bases, t * n * r, n * r, found != nullptr ? found->basis().data() : nullptr);
    write(results.means, t * n, n, found != nullptr ? found->mean().data() : nullptr);
  });
}

template <class T>
void Ensemble::check_for_results(const BatchView<T>& samples, const void* out) const {
  processes().agree([&] {
    if (samples.on_device) throw std::invalid_argument("scores and fills need samples on the host");
    InputChecker(task_.count, options().features, Precision::float64).check(samples);
    if (out == nullptr && samples.samples > 0 && samples.features > 0)
      throw std::invalid_argument("the place for the results is null");
    const bool has_no_gaps =
        (task_.count == 1 || samples.tracker_step == samples.samples * samples.features) &&
        (samples.samples == 1 || samples.sample_step == samples.features) &&
        (samples.features == 1 || samples.feature_step == 1);
    if (out == samples.data && samples.samples > 0 && samples.features > 0 && !has_no_gaps)
      throw std::invalid_argument("samples that are filled in place must lie as the results do");
  });
}

template <class T>
void Ensemble::transform(const BatchView<T>& samples, double* scores, const Poll& poll) const {
  check_for_results(samples, scores);
  const Index r = options().rank;
  each_estimate(
      [&](Index t, const Estimate* found) {
        const MatrixView<const T> rows = stream_of(samples, t);
        const MatrixView<double> out{scores + t * samples.samples * r, rows.rows, r};
        if (found != nullptr) return found->transform(rows, {.scores = out});
        std::fill_n(out.data, out.rows * r, std::nan(""));
      },
      poll);
}

template <class T>
void Ensemble::impute(const BatchView<T>& samples, T* filled, const Poll& poll) const {
  check_for_results(samples, filled);
  each_estimate(
      [&](Index t, const Estimate* found) {
        const MatrixView<const T> rows = stream_of(samples, t);
        const MatrixView<T> out{filled + t * samples.samples * rows.cols, rows.rows, rows.cols};
        for (Index j = 0; j < rows.rows; ++j) {
          for (Index i = 0; i < rows.cols; ++i) out(j, i) = rows(j, i);
        }
        if (found != nullptr) found->impute(out);
      },
      poll);
}

template void Ensemble::transform(const BatchView<float>&, double*, const Poll&) const;
template void Ensemble::transform(const BatchView<double>&, double*, const Poll&) const;
template void Ensemble::impute(const BatchView<float>&, float*, const Poll&) const;
template void Ensemble::impute(const BatchView<double>&, double*, const Poll&) const;

}  // namespace snipe
