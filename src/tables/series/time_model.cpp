#include "tables/series/time_model.hpp"

#include <algorithm>
#include <numeric>

#include "tables/row_sample.hpp"
#include "tables/series/gaps.hpp"
#include "tables/series/smoother.hpp"
#include "tables/stored.hpp"

namespace snipe::tables {

namespace {

constexpr Effort for_draws{10, 1e-2};
constexpr Effort for_deviations{30, 1e-3};

double signed_root(double x) { return std::copysign(std::sqrt(std::abs(x)), x); }

std::vector<std::vector<Index>> remote_columns(const Series& series) {
  constexpr double remote = 32;
  std::vector<std::vector<Index>> columns(series.rows());
  const Gaps gaps(series);
  for (const Gap& gap : gaps.all()) {
    for (Index j = gap.first; j < gap.end; ++j) {
      if (gap.depth(j) > remote) columns[j].push_back(gap.column);
    }
  }
  return columns;
}

/// The size of the shocks around each row, for each value that bears on them. Rows count less with
/// their distance, so an outage takes its size from both its ends.
template <class Count>
std::vector<double> local_sizes(const std::vector<double>& sizes, const std::vector<Index>& ages,
                                double usual, Count values_in_row) {
  constexpr double decay = 0.6;
  constexpr double prior = 0.1;  // values of the usual size
  const Index rows = std::ssize(sizes);
  const auto smoothed = [&](const auto& value) {
    std::vector<double> sums(rows);
    for (Index j = 0; j < rows; ++j) sums[j] = value(j) + (ages[j] > 0 ? decay * sums[j - 1] : 0);
    double later = 0;
    for (Index j = rows - 1; j >= 0; --j) {
      sums[j] += later;
      later = ages[j] > 0 ? decay * (later + value(j)) : 0;
    }
    return sums;
  };
  std::vector<double> local =
      smoothed([&](Index j) { return values_in_row(j) > 0 ? sizes[j] : 0; });
  const std::vector<double> counts = smoothed(values_in_row);
  for (Index j = 0; j < rows; ++j) local[j] = (local[j] + prior * usual) / (counts[j] + prior);
  return local;
}

}  // namespace

TimeModel::TimeModel(const Series& series, const Matrix& guess, const Profile& profile, Form form,
                     Care care, const Workers& workers)
    : transforms_(guess.cols()), dynamics_(0, {}) {
  constexpr Index fewest_values = 20;
  Ignorance ignorance{{}, remote_columns(series)};
  for (Index i = 0; i < guess.cols(); ++i) {
    std::vector<double> values = observed_values(series.values, i);
    const bool roots = form.takes_roots && profile[i].least >= 0;
    if (roots) std::ranges::transform(values, values.begin(), signed_root);
    const Scale scale = scale_within({values.data(), std::ssize(values), 1}, 0, {});
    if (scale.spread > 0) transforms_[i] = {scale.centre, scale.spread, roots ? 0.5 : 1};
    if (scale.spread == 0 || std::ssize(values) < fewest_values) ignorance.scarce.push_back(i);
  }
  const Series known{standardised(series.values), series.steps};
  const std::vector<Index> ages = series.ages();
  const auto features = static_cast<double>(guess.cols() - std::ssize(ignorance.scarce));
  Matrix table = standardised(guess);
  std::vector<double> weights(series.rows(), 1);
  std::mt19937_64 random(static_cast<std::uint64_t>(series.rows()));
  for (int step = 0;; ++step) {
    dynamics_ = fit_dynamics(table, ages, weights, ignorance, form.season, workers);
    if (form.is_volatile) {
      const std::vector<double> sizes = local_sizes(shock_sizes(dynamics_, table, ages, workers),
                                                    ages, 1, [&](Index) { return features; });
      usual_size_ =
          std::accumulate(sizes.begin(), sizes.end(), 0.0) / static_cast<double>(sizes.size());
      weights = weights_for(sizes);
    }
    if (step == care.em_steps) break;
    Smoother(dynamics_, known, weights, workers).complete(table, for_draws, &random);
  }
}

/// A third of the usual size is mixed in, as a few rows measure a size only roughly.
std::vector<double> TimeModel::weights_for(const std::vector<double>& sizes) const {
  std::vector<double> weights;
  weights.reserve(sizes.size());
  for (const double size : sizes) weights.push_back(3 * usual_size_ / (2 * size + usual_size_));
  return weights;
}

/// A column without spread is all 0, and has no holes.
Matrix TimeModel::standardised(Matrix table) const {
  for (Index j = 0; j < table.rows(); ++j) {
    for (Index i = 0; i < table.cols(); ++i) {
      const auto [centre, spread, power] = transforms_[i];
      double& x = table(j, i);
      x = spread == 0 ? 0 : ((power == 1 ? x : signed_root(x)) - centre) / spread;
    }
  }
  return table;
}

void TimeModel::fill(const Series& series, Matrix& guess, Matrix& deviations, Care care,
                     const Workers& workers) const {
  const Series known{standardised(series.values), series.steps};
  Matrix table = standardised(guess);
  std::vector<double> weights(series.rows(), 1);
  if (usual_size_ > 0) {
    Smoother(dynamics_, known, weights, workers).complete(table, for_draws);
    const std::vector<Index> ages = series.ages();
    std::vector<double> values(series.rows(), 0);
    for (Index j = 0; j < series.rows(); ++j) {
      for (Index i = 0; i < table.cols(); ++i)
        values[j] += transforms_[i].spread > 0 && !std::isnan(known.values(j, i)) ? 1 : 0;
    }
    weights = weights_for(local_sizes(shock_sizes(dynamics_, table, ages, workers), ages,
                                      usual_size_, [&](Index j) { return values[j]; }));
  }
  Smoother smoother(dynamics_, known, std::move(weights), workers);
  smoother.complete(table, {care.solver_steps, 1e-6});
  if (deviations.rows() > 0) smoother.measure_deviations(deviations, care.draws, for_deviations);

  for (Index j = 0; j < table.rows(); ++j) {
    for (Index i = 0; i < table.cols(); ++i) {
      if (!std::isnan(known.values(j, i))) continue;
      const auto [centre, spread, power] = transforms_[i];
      const double mean = centre + spread * table(j, i);
      guess(j, i) = power == 1 ? mean : mean * std::abs(mean);  // the median
      if (deviations.rows() == 0) continue;
      const double deviation = spread * deviations(j, i);
      deviations(j, i) =
          deviation * (power == 1 ? 1 : std::hypot(2 * mean, std::sqrt(3) * deviation));
    }
  }
}

Form TimeModel::form() const {
  return {dynamics_.season,
          std::ranges::any_of(transforms_, [](const Transform& t) { return t.power != 1; }),
          usual_size_ > 0};
}

void TimeModel::write(ByteWriter& writer) const {
  writer.array(transforms_);
  dynamics_.write(writer);
  writer.array(std::array{usual_size_});
}

TimeModel::TimeModel(Index features, ByteReader& reader)
    : transforms_(reader.array<Transform>()),
      dynamics_(features, reader),
      usual_size_(read_numbers(reader, 1, 0)[0]) {
  expect(std::ssize(transforms_) == features, "its dynamics have the wrong size");
  for (const auto& [centre, spread, power] : transforms_) {
    expect(std::isfinite(centre) && std::isfinite(spread) && spread >= 0 &&
               (power == 1 || power == 0.5),
           "its dynamics are damaged");
  }
}

}  // namespace snipe::tables
