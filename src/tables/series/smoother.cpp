#include "tables/series/smoother.hpp"

#include <algorithm>
#include <utility>

#include "tables/series/arrays.hpp"

namespace snipe::tables {

namespace {

/// A prior of about 30 spreads on each hole, for dynamics that would run away in a long gap.
constexpr double hole_ridge = 1e-3;

std::vector<const Law*> laws_at(const Dynamics& dynamics, const std::vector<Index>& ages) {
  std::vector<const Law*> laws;
  laws.reserve(ages.size());
  for (const Index age : ages) laws.push_back(&dynamics.law_at(age));
  return laws;
}

/// Calls work(law, run) for each run of rows that share a law.
template <class Work>
void by_law(const std::vector<const Law*>& laws, Run rows, Work work) {
  const Index end = std::min(rows.first + rows.count, std::ssize(laws));
  for (Index first = rows.first, last = first; first < end; first = last) {
    while (last < end && laws[last] == laws[first]) ++last;
    work(*laws[first], Run{first, last - first});
  }
}

/// The same in tiles, on all threads.
template <class Work>
void by_law(const std::vector<const Law*>& laws, Run rows, const Workers& workers, Work work) {
  const Law& law = *laws.back();
  workers.in_tiles(rows.count, (law.mix.rows() + 8) * law.mix.cols(),
                   [&](Index first, Index count) {
                     by_law(laws, {rows.first + first, count}, work);
                   });
}

Matrix shocks_of(const Law& law, const Matrix& table, const Matrix& scores, Run run,
                 const Workers& alone) {
  Matrix shocks(run.count, table.cols());
  law.subtract_past(table, scores, run, shocks, alone);
  for (Index j = 0; j < run.count; ++j) row_of(shocks, j) -= array_of(law.drift);
  return shocks;
}

}  // namespace

Smoother::Smoother(const Dynamics& dynamics, const Series& series, std::vector<double> weights,
                   const Workers& workers)
    : dynamics_(dynamics),
      workers_(workers),
      alone_(workers.alone()),
      weights_(std::move(weights)),
      laws_(laws_at(dynamics, series.ages())),
      first_(series.rows()),
      direction_(series.rows(), series.values.cols()),
      scores_(series.rows(), dynamics.basis.cols()),
      pull_(direction_),
      gradient_(direction_) {
  for (Index i = 0; i < pull_.cols(); ++i) {
    for (Index j = 0; j < pull_.rows(); ++j) {
      if (!std::isnan(series.values(j, i))) continue;
      holes_.push_back(j * pull_.cols() + i);
      first_ = std::min(first_, j);
    }
  }
  band_ = own_precision();
}

/// That of x[row - lag] in the row's shock, for the three nearest lags of a column's own past.
double Smoother::coefficient(Index row, Index column, Index lag) const {
  return lag == 0 ? 1 : lag <= laws_[row]->reach ? -laws_[row]->own(lag - 1, column) : 0;
}

/// The preconditioner: Q as it would be if each column had only those lags, and all others were
/// known. It takes in the stiffness of long gaps in smooth columns.
Band Smoother::own_precision() const {
  const Index features = pull_.cols();
  std::vector<Band::Row> rows(holes_.size());
  for (Index k = 0; k < std::ssize(holes_); ++k) {
    const Index row = holes_[k] / features;
    const Index i = holes_[k] % features;
    rows[k][0] = hole_ridge;
    for (Index d = 0; d <= std::min(k, Band::width) && holes_[k - d] % features == i; ++d) {
      const Index other = holes_[k - d] / features;
      for (Index t = row; t <= std::min(other + Band::width, pull_.rows() - 1); ++t) {
        rows[k][d] += weights_[t] * laws_[t]->shocks.precision(i) * coefficient(t, i, t - row) *
                      coefficient(t, i, t - other);
      }
    }
  }
  return {std::move(rows), hole_ridge};
}

void Smoother::weigh(const Law& law, Run run, MatrixView<const double> shocks) {
  law.shocks.weigh(shocks, pull_.view().slice(run.first, run.count), alone_);
  for (Index t = run.first; t < run.first + run.count; ++t) {
    if (weights_[t] != 1) row_of(pull_, t) *= weights_[t];
  }
}

/// Into `gradient_`, which is free until the next `pull_back`.
void Smoother::draw_shocks(std::mt19937_64& random) {
  by_law(laws_, active(), [&](const Law& law, Run run) {
    law.shocks.draw(gradient_.view().slice(run.first, run.count), random, workers_);
  });
  for (Index t = first_; t < pull_.rows(); ++t) row_of(gradient_, t) /= std::sqrt(weights_[t]);
}

/// Aᵀ times `pull_`.
std::vector<double> Smoother::pull_back() {
  const Law& longest = dynamics_.laws.back();
  const auto tile = [&](Index offset, Index count) {
    const Index first = first_ + offset;
    const MatrixView<double> out = gradient_.view().slice(first, count);
    Matrix back(count, scores_.cols());
    for (Index k = 0; k < std::ssize(longest.score_lags); ++k) {
      const Index lag = longest.score_lags[k];
      by_law(laws_, {first + lag, count}, [&](const Law& law, Run run) {
        if (lag > law.reach) return;
        alone_.multiply(back.view().slice(run.first - lag - first, run.count),
                        pull_.view().slice(run.first, run.count), law.mix_of(k).transposed(), true);
      });
    }
    alone_.multiply(out, back, dynamics_.basis.view().transposed());
    for (Index t = first; t < first + count; ++t) {
      row_of(gradient_, t) = row_of(pull_, t) - row_of(gradient_, t);
      for (Index k = 0; k < longest.own.rows(); ++k) {
        const Index later = t + longest.own_lags[k];
        if (later < pull_.rows() && later - t <= laws_[later]->reach)
          row_of(gradient_, t) -= row_of(laws_[later]->own, k) * row_of(pull_, later);
      }
    }
  };
  workers_.in_tiles(active().count, (longest.mix.rows() + 8) * pull_.cols(), tile);
  std::vector<double> holes(holes_.size());
  for (std::size_t k = 0; k < holes.size(); ++k) holes[k] = gradient_.data()[holes_[k]];
  return holes;
}

std::vector<double> Smoother::times_precision(const std::vector<double>& holes) {
  for (std::size_t k = 0; k < holes.size(); ++k) direction_.data()[holes_[k]] = holes[k];
  workers_.multiply(scores_.view().slice(first_, active().count),
                    direction_.view().slice(first_, active().count), dynamics_.basis);
  by_law(laws_, active(), workers_, [&](const Law& law, Run run) {
    const MatrixView<double> shocks = gradient_.view().slice(run.first, run.count);
    law.subtract_past(direction_, scores_, run, shocks, alone_);
    weigh(law, run, shocks);
  });
  std::vector<double> image = pull_back();
  array_of(image) += hole_ridge * array_of(holes);
  return image;
}

std::vector<double> Smoother::solve(std::vector<double> residual, Effort effort) {
  const auto dot = [](const std::vector<double>& a, const std::vector<double>& b) {
    return (array_of(a) * array_of(b)).sum();
  };
  std::vector<double> solution(residual.size(), 0);
  std::vector<double> direction = solution;
  double former = 1;
  for (int step = 0; step < effort.most_steps; ++step) {
    const std::vector<double> eased = band_.solve(residual);
    const double size = dot(residual, eased);
    if (!(size > effort.tolerance * static_cast<double>(holes_.size()))) break;
    array_of(direction) =
        array_of(eased) + size / std::exchange(former, size) * array_of(direction);
    const std::vector<double> image = times_precision(direction);
    const double length = size / dot(direction, image);
    if (!(length > 0 && length < infinity)) break;
    array_of(solution) += length * array_of(direction);
    array_of(residual) -= length * array_of(image);
  }
  return solution;
}

/// A draw is the mean of a table whose shocks were perturbed by a draw of their own.
void Smoother::complete(Matrix& table, Effort effort, std::mt19937_64* random) {
  if (holes_.empty()) return;
  Matrix scores(table.rows(), scores_.cols());
  workers_.multiply(scores, table, dynamics_.basis);
  if (random != nullptr) draw_shocks(*random);
  by_law(laws_, active(), workers_, [&](const Law& law, Run run) {
    Matrix shocks = shocks_of(law, table, scores, run, alone_);
    for (Index j = 0; random != nullptr && j < run.count; ++j)
      row_of(shocks, j) += row_of(gradient_, run.first + j);
    weigh(law, run, shocks);
  });
  std::vector<double> gradient = pull_back();
  for (std::size_t k = 0; k < holes_.size(); ++k)
    gradient[k] += hole_ridge * table.data()[holes_[k]];
  const std::vector<double> excess = solve(std::move(gradient), effort);
  for (std::size_t k = 0; k < holes_.size(); ++k) table.data()[holes_[k]] -= excess[k];
}

/// The same shocks drive the band's simpler model, whose variances are known. Its draws are much
/// like the real ones, so the ratio of the two has little noise (a control variate).
void Smoother::measure_deviations(MatrixView<double> deviations, int draws, Effort effort) {
  const Index features = pull_.cols();
  std::vector<double> squares(holes_.size(), 0);
  std::vector<double> own_squares(holes_.size(), 0);
  std::mt19937_64 random(holes_.size());
  for (int draw = 0; draw < draws && !holes_.empty(); ++draw) {
    draw_shocks(random);
    by_law(laws_, active(), workers_, [&](const Law& law, Run run) {
      weigh(law, run, gradient_.view().slice(run.first, run.count));
    });
    std::vector<double> own(holes_.size(), 0);
    for (std::size_t k = 0; k < holes_.size(); ++k) {
      const Index row = holes_[k] / features;
      const Index i = holes_[k] % features;
      for (Index t = row; t <= std::min(row + Band::width, pull_.rows() - 1); ++t)
        own[k] += coefficient(t, i, t - row) * pull_(t, i);
    }
    own = band_.solve(std::move(own));
    const std::vector<double> full = solve(pull_back(), effort);
    array_of(own_squares) += array_of(own).square();
    array_of(squares) += array_of(full).square();
  }
  const std::vector<double> known = band_.inverse_diagonal();
  for (std::size_t k = 0; k < holes_.size(); ++k) {
    const double prior = known[k] / 2;  // half a draw, for a hole whose few draws were all small
    deviations(holes_[k] / features, holes_[k] % features) =
        std::sqrt(known[k] * (squares[k] + prior) / (own_squares[k] + prior));
  }
}

std::vector<double> shock_sizes(const Dynamics& dynamics, const Matrix& table,
                                const std::vector<Index>& ages, const Workers& workers) {
  const Workers alone = workers.alone();
  Matrix scores(table.rows(), dynamics.basis.cols());
  workers.multiply(scores, table, dynamics.basis);
  std::vector<double> sizes(table.rows());
  by_law(laws_at(dynamics, ages), {0, table.rows()}, workers, [&](const Law& law, Run run) {
    const Matrix shocks = shocks_of(law, table, scores, run, alone);
    Matrix weighed(run.count, table.cols());
    law.shocks.weigh(shocks, weighed, alone);
    for (Index j = 0; j < run.count; ++j)
      sizes[run.first + j] = (row_of(weighed, j) * row_of(shocks, j)).sum();
  });
  return sizes;
}

}  // namespace snipe::tables
