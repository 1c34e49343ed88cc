// The M step: each feature's regression on its own past and on the past scores.

#include <algorithm>
#include <map>
#include <numeric>

#include "common/posterior.hpp"
#include "tables/series/arrays.hpp"
#include "tables/series/dynamics.hpp"

namespace snipe::tables {

namespace {

constexpr Index most_score_rank = 24;
constexpr Index most_shock_rank = 32;
constexpr Index rows_a_component = 20;
constexpr Index rows_a_lag = 5;

Index rows_in(const std::vector<Run>& runs) {
  Index rows = 0;
  for (const Run& run : runs) rows += run.count;
  return rows;
}

/// Short runs of the rows that are old enough, thinned evenly to about `most` rows.
std::vector<Run> runs_from_age(const std::vector<Index>& ages, Index least_age, Index most) {
  constexpr Index longest = 128;
  std::vector<Run> runs;
  for (Index j = 0; j < std::ssize(ages); ++j) {
    if (ages[j] < least_age) continue;
    if (ages[j] == least_age || runs.back().count == longest) runs.push_back({j, 0});
    ++runs.back().count;
  }
  const Index stride = 1 + rows_in(runs) / (most + 1);
  std::vector<Run> kept;
  for (Index k = 0; k < std::ssize(runs); k += stride) kept.push_back(runs[k]);
  return kept;
}

/// The normal equations of all features. Their unknowns are the own lags, the drift and the mix.
class Regression {
 public:
  Regression(Law& law, const Workers& workers)
      : law_(law),
        workers_(workers),
        features_(law.own.cols()),
        lags_(law.own.rows()),
        own_gram_(portable::packed_size(lags_ + 1), features_),
        cross_((lags_ + 1) * features_, 1 + law.mix.rows()),
        shared_gram_(cross_.cols(), cross_.cols()),
        left_out_(features_) {}

  void add(const Matrix& table, const Matrix& scores, const std::vector<double>& weights,
           const Ignorance& ignorance, Run run) {
    std::map<Index, std::vector<Index>> remote_rows;
    Matrix own(run.count, cross_.rows());  // each lag of each feature, and then the row itself
    Matrix shared(run.count, cross_.cols());
    for (Index j = 0; j < run.count; ++j) {
      const Index t = run.first + j;
      const double root = std::sqrt(weights[t]);
      const auto lagged = [&](Index k) { return array_of(&own(j, k * features_), features_); };
      for (Index a = 0, at = 0; a <= lags_; ++a) {
        lagged(a) = root * row_of(table, t - (a < lags_ ? law_.own_lags[a] : 0));
        for (const Index i : ignorance.remote[t]) lagged(a)[i] = 0;
        for (Index b = 0; b <= a; ++b) row_of(own_gram_, at++) += lagged(a) * lagged(b);
      }
      for (const Index i : ignorance.remote[t]) remote_rows[i].push_back(j);
      shared(j, 0) = root;
      for (Index k = 0; k < std::ssize(law_.score_lags); ++k) {
        array_of(&shared(j, 1 + k * scores.cols()), scores.cols()) =
            root * row_of(scores, t - law_.score_lags[k]);
      }
    }
    workers_.multiply(cross_, own.view().transposed(), shared, true);
    workers_.multiply(shared_gram_, shared.view().transposed(), shared, true);
    for (const auto& [i, rows] : remote_rows) {
      Matrix part(std::ssize(rows), shared.cols());
      for (Index k = 0; k < part.rows(); ++k) row_of(part, k) = row_of(shared, rows[k]);
      Matrix& sum = left_out_[i];
      if (sum.rows() == 0) sum = Matrix(part.cols(), part.cols());
      workers_.multiply(sum, part.view().transposed(), part, true);
    }
  }

  /// The ridge on the mix is in proportion to what a feature's own past leaves unexplained.
  void solve(Run columns) {
    constexpr double ridge_a_feature = 10;
    const Matrix alone = solutions(columns, lags_ + 1, std::vector<double>(columns.count, 0));
    std::vector<double> ridges;
    for (Index c = 0; c < columns.count; ++c) {
      const Index i = columns.first + c;
      double misfit = own_gram_(own_gram_.rows() - 1, i);
      for (Index a = 0; a <= lags_; ++a) misfit -= alone(c, a) * right_side(i, a);
      ridges.push_back(ridge_a_feature * static_cast<double>(features_) * std::max(misfit, 0.0) /
                       std::max(gram(i, lags_, lags_), 1.0));
    }
    const Matrix all = solutions(columns, lags_ + cross_.cols(), ridges);
    for (Index c = 0; c < columns.count; ++c) {
      const Index i = columns.first + c;
      for (Index a = 0; a < lags_; ++a) law_.own(a, i) = all(c, a);
      law_.drift[i] = all(c, lags_);
      for (Index a = 0; a < law_.mix.rows(); ++a) law_.mix(a, i) = all(c, lags_ + 1 + a);
    }
  }

 private:
  [[nodiscard]] double total_weight() const { return shared_gram_(0, 0); }

  /// For b ≤ a.
  [[nodiscard]] double gram(Index i, Index a, Index b) const {
    if (a < lags_) return own_gram_(portable::packed_size(a) + b, i);
    if (b < lags_) return cross_(b * features_ + i, a - lags_);
    return shared_gram_(a - lags_, b - lags_) -
           (left_out_[i].rows() > 0 ? left_out_[i](a - lags_, b - lags_) : 0);
  }

  [[nodiscard]] double right_side(Index i, Index a) const {
    return a < lags_ ? own_gram_(portable::packed_size(lags_) + a, i)
                     : cross_(lags_ * features_ + i, a - lags_);
  }

  /// With only the first `side` unknowns.
  [[nodiscard]] Matrix solutions(Run columns, Index side, const std::vector<double>& ridges) const {
    constexpr double jitter = 1e-9;
    Matrix grams(columns.count, portable::packed_size(side));
    Matrix sides(columns.count, side);
    for (Index c = 0; c < columns.count; ++c) {
      for (Index a = 0, at = 0; a < side; ++a) {
        for (Index b = 0; b <= a; ++b) grams(c, at++) = gram(columns.first + c, a, b);
        if (a > lags_) grams(c, at - 1) += ridges[c];
        sides(c, a) = right_side(columns.first + c, a);
      }
    }
    workers_.solve(grams, jitter * total_weight(), sides, false);
    return sides;
  }

  Law& law_;
  const Workers& workers_;
  Index features_;
  Index lags_;
  Matrix own_gram_;  ///< Packed, with a column for each feature.
  Matrix cross_;
  Matrix shared_gram_;
  std::vector<Matrix> left_out_;  ///< The part of that which each feature does not use, if any.
};

/// The rows' shocks, each times the root of its weight.
Matrix weighted_shocks(const Law& law, const Matrix& table, const Matrix& scores,
                       const std::vector<double>& weights, const std::vector<Run>& runs,
                       const Workers& workers) {
  Matrix shocks(rows_in(runs), table.cols());
  Index at = 0;
  for (const Run& run : runs) {
    law.subtract_past(table, scores, run, shocks.view().slice(at, run.count), workers);
    for (Index t = run.first; t < run.first + run.count; ++t, ++at)
      row_of(shocks, at) = (row_of(shocks, at) - array_of(law.drift)) * std::sqrt(weights[t]);
  }
  return shocks;
}

/// These columns keep 95% of their last value, and have a variance of 1.
void set_apart(Law& law, const std::vector<Index>& columns) {
  const double memory = law.reach > 0 ? 0.95 : 0;
  Matrix loadings = law.shocks.loadings();
  std::vector<double> noise = law.shocks.noise();
  for (const Index i : columns) {
    for (Matrix* matrix : {&law.own, &law.mix, &loadings}) {
      for (Index k = 0; k < matrix->rows(); ++k) (*matrix)(k, i) = 0;
    }
    if (law.reach > 0) law.own(0, i) = memory;
    law.drift[i] = 0;
    noise[i] = 1 - memory * memory;
  }
  law.shocks = Shocks(std::move(loadings), std::move(noise));
}

}  // namespace

Dynamics fit_dynamics(const Matrix& table, const std::vector<Index>& ages,
                      const std::vector<double>& weights, const Ignorance& ignorance, Index season,
                      const Workers& workers) {
  constexpr Index rows_for_young_laws = 1500;
  constexpr Index columns_at_a_time = 96;
  const Index features = table.cols();
  const std::vector<Index>& scarce = ignorance.scarce;
  const auto rank_for = [](Index rows, Index most) {
    return std::max<Index>(std::min(rows / rows_a_component, most), 1);
  };
  Dynamics dynamics(
      season,
      leading_axes(table, rank_for(table.rows(), std::min(features, most_score_rank)), workers));
  for (const Index i : scarce) row_of(dynamics.basis, i) = 0;
  Matrix scores(table.rows(), dynamics.basis.cols());
  workers.multiply(scores, table, dynamics.basis);

  std::vector<Index> all_columns(features);
  std::iota(all_columns.begin(), all_columns.end(), Index{0});
  for (Law& law : dynamics.laws) {
    const auto served =
        std::ranges::count_if(ages, [&](Index age) { return &dynamics.law_at(age) == &law; });
    const bool is_main = law.reach == dynamics.reach();
    const std::vector<Run> runs = runs_from_age(
        ages, law.reach, is_main ? table.rows() : std::max<Index>(rows_for_young_laws, 2 * served));
    if (rows_in(runs) < rows_a_lag * (1 + law.own.rows())) {
      law.shocks = Shocks(Matrix(1, features), std::vector<double>(features, 1));
      set_apart(law, all_columns);
      continue;
    }
    Regression regression(law, workers);
    for (const Run& run : runs) regression.add(table, scores, weights, ignorance, run);
    for (Index i = 0; i < features; i += columns_at_a_time)
      regression.solve({i, std::min(columns_at_a_time, features - i)});
    law.shocks =
        Shocks::fit(weighted_shocks(law, table, scores, weights, runs, workers),
                    rank_for(rows_in(runs), std::min(features - 1, most_shock_rank)), workers);
    if (!scarce.empty()) set_apart(law, scarce);
  }
  return dynamics;
}

}  // namespace snipe::tables
