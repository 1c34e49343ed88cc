// Filling rows: set their wild cells aside, infer their scores, and fill each hole from what is
// linked to it. No row's result depends on the others.

#include <algorithm>
#include <numeric>

#include "tables/filler.hpp"

namespace snipe::tables {

/// As many rows as a posterior takes at a time.
class Filler::Slice {
 public:
  Slice(const Filler& filler, MatrixView<const double> rows, Posterior& posterior,
        const Workers& workers)
      : filler_(filler),
        posterior_(posterior),
        workers_(workers),
        given_(rows),
        table_(filler.standardised(rows, true)) {
    screen();
  }

  [[nodiscard]] bool is_wild(Index j, Index i) const {
    return std::isnan(table_(j, i)) && !std::isnan(filler_.scales_[i].standardised(given_(j, i)));
  }
  /// The squared length of the row's scores, before any cell was set aside.
  [[nodiscard]] double size(Index j) const { return sizes_[j]; }

  /// `rows` are the ones that were given.
  void fill(MatrixView<double> rows, MatrixView<double> deviations, Findings& findings) {
    std::vector<Index> rows_left(rows.rows);
    std::vector<Index> all_columns(rows.cols);
    std::iota(rows_left.begin(), rows_left.end(), Index{0});
    std::iota(all_columns.begin(), all_columns.end(), Index{0});
    for (const Index j : rows_left) {
      for (const Index i : all_columns) findings.wild[i] += is_wild(j, i) ? 1 : 0;
    }
    const auto has_hole = [&](Index j, const std::vector<Index>& columns) {
      return std::ranges::any_of(columns, [&](Index i) { return std::isnan(rows(j, i)); });
    };
    const auto fill_apart = [&](const Separation& separation) {
      std::vector<Index> chosen;
      for (const Index j : rows_left) {
        const bool meets = std::ranges::any_of(separation.strangers,
                                               [&](Index k) { return !std::isnan(table_(j, k)); });
        if ((meets || separation.strangers.empty()) && has_hole(j, separation.columns))
          chosen.push_back(j);
      }
      const MaskedTable known = infer(chosen, separation.strangers);
      for (Index k = 0; k < std::ssize(chosen); ++k) {
        const bool linked = known.seen(k, rows.cols) > 0;
        for (const Index i : separation.columns) {
          if (!std::isnan(rows(chosen[k], i))) continue;
          const bool trusted = linked && filler_.widening_[i] > 0;
          rows(chosen[k], i) = value(trusted, k, i);
          if (deviations.rows > 0) deviations(chosen[k], i) = deviation(trusted, k, i);
          if (!linked && filler_.scales_[i].spread > 0) ++findings.unlinked[i];
        }
      }
    };
    for (const Separation& separation : filler_.separations_) fill_apart(separation);
    fill_apart({all_columns, {}});
  }

 private:
  MaskedTable infer(const std::vector<Index>& rows, const std::vector<Index>& left_out) {
    Matrix chosen = rows_at(table_, rows);
    for (Index k = 0; k < chosen.rows(); ++k) {
      for (const Index i : left_out) chosen(k, i) = hole;
    }
    MaskedTable known(std::move(chosen));
    posterior_.infer(known, 0, std::ssize(rows), false, workers_);
    return known;
  }

  /// How far a cell is from what the rest of its row says of it.
  struct Miss {
    Index column;
    double size;  ///< In its column's spreads.
    double z_score;
  };

  /// A wild cell makes the others of its row look so, and therefore the worst go first.
  void screen() {
    constexpr int careful_rounds = 10;
    for (double& z : std::span(table_.data(), table_.rows() * table_.cols()))
      z = std::abs(z) > absurd_spreads ? hole : z;
    std::vector<Index> suspects(given_.rows);
    std::iota(suspects.begin(), suspects.end(), Index{0});
    for (int round = 0; !suspects.empty(); ++round) {
      infer(suspects, {});
      const std::vector<bool> is_rough =
          round == 0 ? measure_rows() : std::vector(suspects.size(), true);
      for (Index k = 0; k < std::ssize(suspects); ++k) {
        if (!is_rough[k] || !drop_worst(k, suspects[k], round >= careful_rounds)) suspects[k] = -1;
      }
      std::erase(suspects, -1);
    }
  }

  /// Finds the few rows that deserve a closer look.
  std::vector<bool> measure_rows() {
    const FactorModel& model = filler_.model_;
    const MatrixView<const double> scores = posterior_.scores();
    Matrix fits(given_.rows, given_.cols);
    workers_.multiply(fits, scores, model.loadings.view().transposed());
    std::vector<bool> rough;
    for (Index j = 0; j < given_.rows; ++j) {
      sizes_.push_back(
          std::inner_product(&scores(j, 0), &scores(j, model.rank()), &scores(j, 0), 0.0));
      bool is_rough = false;
      for (Index i = 0; i < given_.cols; ++i) {
        const double residual = table_(j, i) - fits(j, i);
        is_rough |= residual * residual > std::max(25 * model.noise[i], 0.01) ||
                    filler_.scales_[i].is_far(given_(j, i));
      }
      rough.push_back(is_rough);
    }
    return rough;
  }

  /// Row j is number k of the posterior. The error of a cell that is in use, had it been left out,
  /// is its residual over 1 - its leverage.
  [[nodiscard]] Miss miss_of(Index k, Index j, Index i) const {
    const double noise = filler_.model_.noise[i];
    const double variance = posterior_.posterior_variance(k, i);
    const double residual =
        std::abs(filler_.scales_[i].standardised(given_(j, i)) - posterior_.fit(k, i));
    if (std::isnan(table_(j, i))) return {i, residual, residual / std::sqrt(noise + variance)};
    const double free = std::max(1 - variance / noise, 1e-12);
    return {i, residual / free, residual / std::sqrt(noise * free)};
  }

  /// A cell beyond its fences is wild unless its row accounts for half of it. One within them is
  /// wild if its row usually explains it, and here misses it by a spread and by `bar` deviations.
  [[nodiscard]] bool is_unexplained(Index j, const Miss& miss, double bar) const {
    const auto [i, size, z_score] = miss;
    const Scale& scale = filler_.scales_[i];
    if (scale.is_far(given_(j, i))) return 2 * size >= std::abs(scale.standardised(given_(j, i)));
    return 2 * filler_.model_.noise[i] < filler_.model_.variance[i] && size > 1 && z_score > bar;
  }

  /// Returns whether it has set any cell aside. If not, the row is settled: a row that fits badly
  /// all round raises the bar, and gets back the cells that are below it.
  bool drop_worst(Index k, Index j, bool all) {
    constexpr double wild = 8;
    const auto is_far = [&](Index i) { return filler_.scales_[i].is_far(given_(j, i)); };
    std::vector<Miss> aside;
    std::vector<Miss> worst;
    std::vector<double> z_scores;
    for (Index i = 0; i < given_.cols; ++i) {
      if (is_wild(j, i) && !is_far(i)) aside.push_back(miss_of(k, j, i));
      if (std::isnan(table_(j, i))) continue;
      const Miss miss = miss_of(k, j, i);
      z_scores.push_back(miss.z_score);
      if (is_unexplained(j, miss, wild)) worst.push_back(miss);
    }
    std::ranges::sort(worst, std::greater(), &Miss::z_score);
    // Within the fences, at most a third of a row can be outvoted by the rest.
    Index room = std::ssize(z_scores) + std::ssize(aside);
    room = all ? 0 : room / 3 - std::ssize(aside);
    Index dropped = 0;
    for (const Miss& miss : worst) {
      const bool is_near_worst = std::ssize(z_scores) > 20 && miss.z_score > 0.7 * worst[0].z_score;
      if (!all && dropped > 0 && !is_near_worst) break;
      if (!is_far(miss.column) && room-- <= 0) continue;
      table_(j, miss.column) = hole;
      ++dropped;
    }
    if (dropped > 0 || aside.empty()) return dropped > 0;
    constexpr double normal_median = 0.675;  // of |z|
    const double misfit = z_scores.empty() ? 1 : quantile(z_scores, 0.5) / normal_median;
    for (const Miss& miss : aside) {
      if (is_unexplained(j, miss, wild * std::max(misfit, 1.0))) continue;
      table_(j, miss.column) = filler_.scales_[miss.column].standardised(given_(j, miss.column));
    }
    return false;
  }

  [[nodiscard]] double value(bool trusted, Index k, Index i) const {
    const Scale& scale = filler_.scales_[i];
    return scale.centre +
           scale.spread * (trusted ? posterior_.fit(k, i) : filler_.model_.average[i]);
  }

  /// Each parameter of a feature that was fitted to m values adds 1 / m of its noise.
  [[nodiscard]] double deviation(bool trusted, Index k, Index i) const {
    const FactorModel& model = filler_.model_;
    const Scale& scale = filler_.scales_[i];
    if (std::isnan(scale.centre)) return hole;
    const double count = std::max(model.count[i], 2.0);
    if (!trusted) return scale.spread * std::sqrt(model.variance[i] * (count + 1) / (count - 1));
    const double noise = model.noise[i] * (1 + static_cast<double>(model.rank() + 1) / count);
    return scale.spread * filler_.widening_[i] *
           std::sqrt(noise + posterior_.posterior_variance(k, i));
  }

  const Filler& filler_;
  Posterior& posterior_;
  const Workers& workers_;
  MatrixView<const double> given_;
  Matrix table_;  ///< Standardised, with holes for the wild cells.
  std::vector<double> sizes_;
};

template <class Work>
void Filler::each_slice(MatrixView<const double> rows, const Workers& workers, Work work) const {
  Posterior posterior(model_);
  for (Index first = 0; first < rows.rows; first += posterior.capacity()) {
    const Index count = std::min(posterior.capacity(), rows.rows - first);
    Slice slice(*this, rows.slice(first, count), posterior, workers);
    work(slice, first, count);
  }
}

void Filler::impute(MatrixView<double> rows, MatrixView<double> deviations, Findings& findings,
                    const Workers& workers) const {
  each_slice(rows, workers, [&](Slice& slice, Index first, Index count) {
    slice.fill(rows.slice(first, count),
               deviations.rows > 0 ? deviations.slice(first, count) : deviations, findings);
  });
}

Matrix Filler::screened(MatrixView<const double> rows, const Workers& workers) const {
  Matrix out = copy_of(rows);
  each_slice(rows, workers, [&](const Slice& slice, Index first, Index count) {
    for (Index j = 0; j < count; ++j) {
      for (Index i = 0; i < rows.cols; ++i) {
        if (slice.is_wild(j, i)) out(first + j, i) = hole;
      }
    }
  });
  return out;
}

/// Each score has a variance of 1, so a row whose squares make half of all rows' has a component to
/// itself, which hides its wild cells. It is left out.
Matrix Filler::trusted(MatrixView<const double> rows, const Workers& workers) const {
  const double solitary =
      std::max(std::ranges::max(model_.count) / 2, 50 + 4 * static_cast<double>(model_.rank()));
  Matrix out = standardised(rows, false);
  each_slice(rows, workers, [&](const Slice& slice, Index first, Index count) {
    for (Index j = 0; j < count; ++j) {
      for (Index i = 0; i < rows.cols; ++i) {
        if (slice.size(j) > solitary || slice.is_wild(j, i)) out(first + j, i) = hole;
      }
    }
  });
  return out;
}

}  // namespace snipe::tables
