// Fills a table's holes by factor analysis, and knows where not to trust it.
#pragma once

#include <memory>

#include "tables/links.hpp"
#include "tables/posterior.hpp"
#include "tables/row_sample.hpp"
#include "tables/scales.hpp"

namespace snipe::tables {

/// Visits all rows of a table, from the top, in any slices.
using Visit = std::function<void(MatrixView<const double>)>;
using Source = std::function<void(const Visit&)>;

/// Counts for each column.
struct Findings {
  explicit Findings(Index features)
      : wild(features, 0), unlinked(features, 0), in_long_gaps(features, 0) {}

  std::vector<Index> wild;
  std::vector<Index> unlinked;      ///< Holes that nothing in their row says anything about.
  std::vector<Index> in_long_gaps;  ///< Holes that were left, as asked.
};

inline constexpr Index most_filled_rank = 128;

struct Past;

class Filler {
 public:
  /// Knows the columns of a sample of rows, and has no model until `fit`.
  Filler(MatrixView<const double> rows, const Profile& profile);
  Filler(Index features, ByteReader& reader);
  void write(ByteWriter& writer) const;

  /// Whether the sums of EM fit in memory.
  static bool can_fit(Index features, Index rank);
  /// Wild cells, and those beyond the fences, are left out. The rank is lowered to what the table
  /// can have.
  void fit(MatrixView<const double> rows, Index rank, const Workers& workers);
  /// After `fit` to these rows and to draws for the pasts: puts the pasts themselves in the place
  /// of the draws, whose chance would add up from one save to the next. Each row stands for
  /// `thinning`.
  void inherit(std::span<const Past> pasts, MatrixView<const double> rows, double thinning,
               const Workers& workers);
  /// A step of EM over the whole table.
  void refine(const Source& source, const Workers& workers);
  /// The factor by which each column's deviations are widened, or 0 to give it its mean.
  void calibrate(std::vector<double> widening) { widening_ = std::move(widening); }

  /// In place. `deviations`, unless it is empty, gets those of the holes.
  void impute(MatrixView<double> rows, MatrixView<double> deviations, Findings& findings,
              const Workers& workers) const;
  /// A copy with holes for the wild cells.
  [[nodiscard]] Matrix screened(MatrixView<const double> rows, const Workers& workers) const;
  /// Whether over a quarter of the values of a row are beyond their fences, or off their column's
  /// constant.
  [[nodiscard]] bool is_novel(MatrixView<const double> row) const;
  /// Made-up rows from the model, with as many holes as a table of that length and profile.
  [[nodiscard]] Matrix draw(Index rows, const Profile& profile, Index length) const;

  [[nodiscard]] const std::vector<Scale>& scales() const { return scales_; }
  /// The values of a column behind the model.
  [[nodiscard]] double count(Index i) const { return model_.count[i]; }

 private:
  class Slice;
  /// The standardised cells that the model may learn from.
  [[nodiscard]] Matrix trusted(MatrixView<const double> rows, const Workers& workers) const;
  template <class Work>
  void each_slice(MatrixView<const double> rows, const Workers& workers, Work work) const;
  [[nodiscard]] Matrix standardised(MatrixView<const double> rows, bool keeps_far) const;

  std::vector<Scale> scales_;
  std::vector<Separation> separations_;
  FactorModel model_;
  std::vector<double> widening_;
};

/// What a model file has of its table, in place of rows.
struct Past {
  std::shared_ptr<const Filler> filler;
  Profile profile;
  RowSample sample;  ///< With no rows.
};

}  // namespace snipe::tables
