#include "snipe/validation.hpp"

#include <cmath>
#include <numeric>

#include "common/random.hpp"
#include "core/ensemble.hpp"
#include "core/options.hpp"

namespace snipe {

namespace {

constexpr std::uint64_t folds = 10;
constexpr Index most_candidate = 32;

/// A table, with its observed cells dealt into folds at random.
class Holdout {
 public:
  Holdout(MatrixView<const double> samples, const Options& options)
      : samples_(samples), options_(options), folds_(samples.rows * samples.cols, folds) {
    Index observed = 0;
    for (Index j = 0; j < samples.rows; ++j) {
      for (Index i = 0; i < samples.cols; ++i) {
        if (std::isnan(samples(j, i))) continue;
        std::uint64_t words[4];
        portable::Random<double>{options.seed, 0, portable::Purpose::holdout, j}.words(i, words);
        folds_[j * samples.cols + i] = static_cast<std::uint8_t>(words[0] % folds);
        ++observed;
      }
    }
    // A small table has too few cells in one fold to tell ranks apart, and can afford more.
    constexpr Index cells_wanted = 5000;
    used_ = std::clamp<Index>(cells_wanted * Index{folds} / std::max<Index>(observed, 1), 1, folds);
    measure_units();
  }

  /// The squared error of each hidden cell, in its feature's unit. Rank 0 is the column mean.
  [[nodiscard]] std::vector<double> errors(Index rank) const {
    std::vector<double> squares;
    for (Index fold = 0; fold < used_; ++fold) {
      Matrix table(samples_.rows, samples_.cols);
      each_cell([&](Index j, Index i) {
        table(j, i) = fold_of(j, i) == fold ? std::nan("") : samples_(j, i);
      });
      const std::vector<double> means = column_means(table);
      const bool any =
          std::any_of(means.begin(), means.end(), [](double m) { return !std::isnan(m); });
      if (rank > 0 && any) fill(table, rank);
      each_cell([&](Index j, Index i) {
        if (fold_of(j, i) != fold || std::isnan(means[i])) return;
        const double error = ((rank > 0 ? table(j, i) : means[i]) - samples_(j, i)) / units_[i];
        squares.push_back(error * error);
      });
    }
    return squares;
  }

  [[nodiscard]] double root_mean(const std::vector<double>& squares) const {
    const double sum = std::accumulate(squares.begin(), squares.end(), 0.0);
    return std::sqrt(sum / static_cast<double>(squares.size())) * (options_.scale ? 1 : units_[0]);
  }

 private:
  [[nodiscard]] Index fold_of(Index j, Index i) const { return folds_[j * samples_.cols + i]; }

  template <class Visit>
  void each_cell(Visit visit) const {
    for (Index j = 0; j < samples_.rows; ++j) {
      for (Index i = 0; i < samples_.cols; ++i) visit(j, i);
    }
  }

  [[nodiscard]] std::vector<double> column_means(MatrixView<const double> table) const {
    std::vector<double> means(table.cols, 0);
    std::vector<double> counts(table.cols, 0);
    each_cell([&](Index j, Index i) {
      if (!std::isnan(table(j, i))) means[i] += (table(j, i) - means[i]) / ++counts[i];
    });
    for (Index i = 0; i < table.cols; ++i) means[i] = counts[i] > 0 ? means[i] : std::nan("");
    return means;
  }

  /// Each feature's standard deviation if scaling, and otherwise the largest of them for all.
  void measure_units() {
    const std::vector<double> means = column_means(samples_);
    std::vector<double> counts(samples_.cols, 0);
    units_.assign(samples_.cols, 0);
    each_cell([&](Index j, Index i) {
      if (std::isnan(samples_(j, i))) return;
      units_[i] = std::hypot(units_[i], samples_(j, i) - means[i]);
      ++counts[i];
    });
    for (Index i = 0; i < samples_.cols; ++i) units_[i] /= std::sqrt(std::max(counts[i], 1.0));
    const double largest = *std::max_element(units_.begin(), units_.end());
    for (double& unit : units_) {
      if (!options_.scale) unit = largest;
      if (unit == 0) unit = 1;
    }
  }

  void fill(Matrix& table, Index rank) const {
    Options options = options_;
    options.rank = rank;
    Ensemble tracker(Task{options, Precision::float64, 1, {}});
    tracker.update(table);
    tracker.flush();
    tracker.estimate(0).impute(table.view());
  }

  MatrixView<const double> samples_;
  Options options_;
  std::vector<std::uint8_t> folds_;
  Index used_ = 1;
  std::vector<double> units_;
};

/// Whether the first squared errors are below the second, cell for cell, by two standard errors of
/// their difference and by a part in 200.
bool is_measurably_better(const std::vector<double>& first, const std::vector<double>& second) {
  double total = 0;
  double gain = 0;
  double squares = 0;
  for (std::size_t k = 0; k < first.size(); ++k) {
    total += second[k];
    gain += second[k] - first[k];
    squares += (second[k] - first[k]) * (second[k] - first[k]);
  }
  const auto count = static_cast<double>(first.size());
  const double standard_error = std::sqrt(std::max(squares - gain * gain / count, 0.0));
  const bool already_exact = total < 1e-12 * count;
  return !already_exact && gain > 2 * standard_error && gain > total / 200;
}

}  // namespace

Validation validate(MatrixView<const double> samples, const Options& options) {
  constexpr Index patience = 3;
  Options checked = options;
  checked.rank = options.rank != 0 ? options.rank : 1;
  resolve(checked);
  InputChecker(1, options.features, Precision::float64).check(batch_of_one(samples));

  const Holdout holdout(samples, options);
  const std::vector<double> by_mean = holdout.errors(0);
  Validation result{0, 0, holdout.root_mean(by_mean), std::ssize(by_mean), {}};
  Index last = std::clamp<Index>(std::min(samples.rows, samples.cols) - 1, 1, most_candidate);
  if (options.block > 0 && options.method != Method::refit) last = std::min(last, options.block);
  if (options.window > 1) last = std::min(last, options.window / 2);
  if (options.rank != 0) last = options.rank;
  std::vector<double> best;
  for (Index rank = checked.rank; rank <= last; ++rank) {
    std::vector<double> squares = holdout.errors(rank);
    result.candidates.push_back({rank, holdout.root_mean(squares)});
    if (result.rank == 0 || is_measurably_better(squares, best)) {
      result.rank = rank;
      result.error = result.candidates.back().error;
      best = std::move(squares);
    }
    if (rank >= result.rank + patience) break;
  }
  return result;
}

}  // namespace snipe
