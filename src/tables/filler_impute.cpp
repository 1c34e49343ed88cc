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
    return std::isnan(table_(j, i)) && filler_.scales_[i].is_far(given_(j, i));
  }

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
    Matrix chosen(std::ssize(rows), table_.cols());
    for (Index k = 0; k < chosen.rows(); ++k) {
      std::copy_n(&table_(rows[k], 0), table_.cols(), &chosen(k, 0));
      for (const Index i : left_out) chosen(k, i) = hole;
    }
    MaskedTable known(std::move(chosen));
    posterior_.infer(known, 0, std::ssize(rows), false, workers_);
    return known;
  }

  /// A cell beyond its fences is wild unless the rest of its row accounts for half of it. A wild
  /// cell makes the others look so, and therefore the worst go first.
  void screen() {
    constexpr int careful_rounds = 6;
    std::vector<Index> suspects;
    for (Index j = 0; j < given_.rows; ++j) {
      for (Index i = 0; i < given_.cols; ++i) {
        if (!filler_.scales_[i].is_far(given_(j, i))) continue;
        if (std::abs(table_(j, i)) > absurd_spreads) table_(j, i) = hole;
        if (suspects.empty() || suspects.back() != j) suspects.push_back(j);
      }
    }
    for (int round = 0; !suspects.empty(); ++round) {
      infer(suspects, {});
      std::vector<Index> changed;
      for (Index k = 0; k < std::ssize(suspects); ++k) {
        if (drop_unexplained(k, suspects[k], round >= careful_rounds))
          changed.push_back(suspects[k]);
      }
      suspects = std::move(changed);
    }
  }

  /// Row j is number k of the posterior. A cell's error, had it been left out, is its residual
  /// over 1 - its leverage.
  bool drop_unexplained(Index k, Index j, bool all) {
    double worst = 0;
    Index worst_column = -1;
    for (Index i = 0; i < given_.cols; ++i) {
      if (std::isnan(table_(j, i)) || !filler_.scales_[i].is_far(given_(j, i))) continue;
      const double noise = filler_.model_.noise[i];
      const double free = std::max(1 - posterior_.doubt(k, i) / noise, 1e-12);
      const double residual = std::abs(table_(j, i) - posterior_.fit(k, i));
      if (residual / free < std::abs(table_(j, i)) / 2) continue;
      if (all) table_(j, i) = hole;
      const double surprise = residual / std::sqrt(noise * free);
      if (surprise < worst) continue;
      worst = surprise;
      worst_column = i;
    }
    if (worst_column >= 0) table_(j, worst_column) = hole;
    return worst_column >= 0;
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
    return scale.spread * filler_.widening_[i] * std::sqrt(noise + posterior_.doubt(k, i));
  }

  const Filler& filler_;
  Posterior& posterior_;
  const Workers& workers_;
  MatrixView<const double> given_;
  Matrix table_;  ///< Standardised, with holes for the wild cells.
};

void Filler::impute(MatrixView<double> rows, MatrixView<double> deviations, Findings& findings,
                    const Workers& workers) const {
  Posterior posterior(model_);
  for (Index first = 0; first < rows.rows; first += posterior.capacity()) {
    const MatrixView<double> part =
        rows.slice(first, std::min(posterior.capacity(), rows.rows - first));
    Slice(*this, part, posterior, workers)
        .fill(part, deviations.rows > 0 ? deviations.slice(first, part.rows) : deviations,
              findings);
  }
}

Matrix Filler::screened(MatrixView<const double> rows, const Workers& workers) const {
  Posterior posterior(model_);
  Matrix out(rows.rows, rows.cols);
  for (Index first = 0; first < rows.rows; first += posterior.capacity()) {
    const MatrixView<const double> part =
        rows.slice(first, std::min(posterior.capacity(), rows.rows - first));
    const Slice slice(*this, part, posterior, workers);
    for (Index j = 0; j < part.rows; ++j) {
      for (Index i = 0; i < part.cols; ++i)
        out(first + j, i) = slice.is_wild(j, i) ? hole : part(j, i);
    }
  }
  return out;
}

}  // namespace snipe::tables
