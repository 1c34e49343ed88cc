#include "sweep/source.hpp"

#include <cmath>
#include <stdexcept>

#include "backends/arithmetic.hpp"
#include "core/ensemble.hpp"
#include "methods/methods.hpp"
#include "snipe/metrics.hpp"

namespace snipe {

namespace {

/// One number for a sequence of values: a sum of their logarithms with scrambled weights, so that
/// no large value hides the others. Unlike a hash, it survives a change in a double's last bits.
class Fingerprint {
 public:
  void add(std::span<const double> values) {
    for (const double x : values) {
      const std::uint64_t place = ++count_;
      const auto scrambled = static_cast<std::int64_t>(place * place * 0x9E3779B97F4A7C15U);
      sum_ += static_cast<double>(scrambled) * 0x1p-63 * code_of(x);
    }
  }

  [[nodiscard]] double value() const { return sum_ / std::sqrt(static_cast<double>(count_)); }

 private:
  /// The constants only tell a hole, a zero and a sign apart.
  static double code_of(double x) {
    if (std::isnan(x)) return 0.25;
    return x == 0 ? 0.75 : std::log(std::abs(x)) + (x < 0 ? 0.5 : 0);
  }

  std::uint64_t count_ = 0;
  double sum_ = 0;
};

/// A trial's stream, and the fingerprint of what it has given.
class GivenStream {
 public:
  GivenStream(const Experiment& experiment, Index trial)
      : stream_(as_host([&] { return experiment.source(trial); })),
        sample_(1, experiment.options.features) {
    if (truth().rows() != sample_.cols() || !stream_.next) {
      throw std::invalid_argument(
          "a source must give samples, and a truth with a row for each of the " +
          std::to_string(sample_.cols()) + " features");
    }
    given_.add({truth().data(), static_cast<std::size_t>(truth().rows() * truth().cols())});
  }

  const Matrix& next() {
    const std::span<double> values{sample_.data(), static_cast<std::size_t>(sample_.cols())};
    as_host([&] { stream_.next(values); });
    given_.add(values);
    return sample_;
  }

  [[nodiscard]] const Matrix& truth() const { return stream_.truth; }
  [[nodiscard]] double fingerprint() const { return given_.value(); }

 private:
  Stream stream_;
  Matrix sample_;
  Fingerprint given_;
};

class SourceRunner final : public Runner {
 public:
  SourceRunner(Task task, const Experiment& experiment, const Trials& trials)
      : task_(std::move(task)), experiment_(experiment), trials_(trials) {}

  [[nodiscard]] Index width() const override { return 1; }

  void run(Index first, Index count, double* records) override {
    for (Index k = 0; k < count && !is_stopped(); ++k)
      run_one(first + k, records + k * trials_.record_size);
  }

 private:
  [[nodiscard]] bool is_stopped() const { return trials_.stop != nullptr && *trials_.stop; }

  /// It follows the schedule of a made-up trial, whose steps the tracker takes by itself.
  void run_one(Index trial, double* record) const {
    GivenStream stream(experiment_, trial);
    Task own = task_;
    own.options.seed = portable::tracker_seed(own.options.seed, trial);
    Ensemble tracker(own);
    std::fill_n(record, trials_.record_size, std::nan(""));
    const std::span reach(record + record_reach, trials_.tolerance_count);
    double* const curve = reach.data() + reach.size();
    const auto is_awaited = [](double samples) { return std::isnan(samples); };
    const auto note_reach = [&](Index samples) {
      const double error = error_of(tracker, stream);
      for (std::size_t k = 0; k < reach.size(); ++k) {
        if (is_awaited(reach[k]) && error < trials_.tolerances[k])
          reach[k] = static_cast<double>(samples);
      }
      return error;
    };
    for (Progress at = portable::call_of(trials_);
         portable::advance<portable::Methods>(own.options, &trials_, at);) {
      for (Index k = 0; at.operation == Operation::supply && k < at.count; ++k) {
        if (is_stopped()) return;
        tracker.update(stream.next());
      }
      if (at.operation == Operation::note_reach && std::ranges::any_of(reach, is_awaited))
        note_reach(at.clock.samples);
      if (at.operation == Operation::note_curve)
        curve[at.point] = std::fmin(error_of(tracker, stream), 1);
    }
    tracker.flush();
    record[record_error] = note_reach(trials_.samples);
    if (trials_.curve_points > 0)
      curve[trials_.curve_points - 1] = std::fmin(record[record_error], 1);
    record[record_coherence] = coherence(stream.truth());
    record[trials_.record_size - 1] = stream.fingerprint();
  }

  /// NaN without an estimate. The truth is in the data's units, so the basis is scaled back to
  /// them.
  static double error_of(const Ensemble& tracker, const GivenStream& stream) {
    const Counts counts = tracker.counts(0);
    const bool has_estimate = portable::Methods::facts(tracker.options()).is_whole_stream
                                  ? counts.observed > 0
                                  : counts.updated > 0;
    if (!has_estimate) return std::nan("");
    const Estimate estimate = tracker.estimate(0);
    const std::vector<double> scale = estimate.scale();
    Matrix basis = estimate.basis();
    for (Index i = 0; tracker.options().scale && i < basis.rows(); ++i) {
      const double deviation = estimate.observed()[i] ? scale[i] : 0;
      for (Index k = 0; k < basis.cols(); ++k) basis(i, k) *= deviation;
    }
    return grassmann_distance(stream.truth(), basis);
  }

  Task task_;
  const Experiment& experiment_;
  Trials trials_;
};

}  // namespace

std::unique_ptr<Runner> make_source_runner(const Task& task, const Experiment& experiment,
                                           const Trials& trials) {
  return std::make_unique<SourceRunner>(task, experiment, trials);
}

bool has_fingerprint(const Experiment& experiment, Index trial, double fingerprint) {
  constexpr double rounding = 1e-11;
  GivenStream stream(experiment, trial);
  for (Index t = 0; t < experiment.samples; ++t) stream.next();
  return std::abs(stream.fingerprint() - fingerprint) <= rounding;
}

}  // namespace snipe
