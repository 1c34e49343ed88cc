#include "tables/holdout.hpp"

#include <algorithm>
#include <random>

#include "tables/patterns.hpp"

namespace snipe::tables {

namespace {

/// Chooses the cells. A shape is a stretch of a column's holes, with those holes of the same rows
/// that go with them. Holes that coincide by chance are left out: the new place has its own.
class Hider {
 public:
  Hider(MatrixView<const double> rows, const std::vector<Scale>& scales, std::uint64_t seed,
        Index longest)
      : longest_(longest),
        rows_(rows),
        scales_(scales),
        patterns_(rows),
        random_(seed),
        fold_of_(rows.rows * rows.cols, 0) {
    for (Index i = 0; i < rows.cols; ++i) {
      if (!is_judged(i)) continue;
      holes_ += static_cast<double>(rows.rows - patterns_.count(i));
      observed_ += static_cast<double>(patterns_.count(i));
    }
  }

  /// No fold takes more than half of a column.
  void add_fold(std::vector<HiddenCell>& cells, const Workers& workers) {
    ++fold_;
    allowance_.clear();
    for (Index i = 0; i < rows_.cols; ++i)
      allowance_.push_back(is_judged(i) ? patterns_.count(i) / 2 : 0);
    for (Index j = 0; j < rows_.rows; ++j) {
      for (Index i = 0; i < rows_.cols; ++i) {
        if (uniform() < (holes_ > 0 ? scattered_share : share) && is_fresh(j, i))
          hide({j, i, false}, cells);
      }
    }
    for (Index i = 0; i < rows_.cols; ++i) {
      workers.poll();
      if (is_judged(i) && patterns_.count(i) < rows_.rows) copy_shapes(i, cells);
    }
  }

 private:
  static constexpr double share = 0.1;
  static constexpr double scattered_share = 0.02;
  static constexpr double most_of_a_column = 0.2;

  [[nodiscard]] bool is_judged(Index i) const {
    return scales_[i].spread > 0 && patterns_.count(i) > 1;
  }
  [[nodiscard]] bool is_hole(Index j, Index i) const { return std::isnan(rows_(j, i)); }
  [[nodiscard]] bool is_fresh(Index j, Index i) const { return fold_of_[j * rows_.cols + i] == 0; }
  double uniform() { return static_cast<double>(random_() >> 11U) * 0x1p-53; }

  void hide(const HiddenCell& cell, std::vector<HiddenCell>& cells) {
    const auto [j, i, shaped] = cell;
    if (is_hole(j, i) || scales_[i].is_far(rows_(j, i)) || fold_of_[j * rows_.cols + i] == fold_ ||
        allowance_[i] == 0)
      return;
    fold_of_[j * rows_.cols + i] = fold_;
    --allowance_[i];
    cells.push_back(cell);
  }

  /// The columns that are missing twice as often where i is as where it is not, and not by chance.
  /// Only one in `stride` is tried.
  [[nodiscard]] std::vector<Index> companions(Index i, Index stride) const {
    std::vector<Index> found;
    const auto seen = static_cast<double>(patterns_.count(i));
    const double missing = static_cast<double>(rows_.rows) - seen;
    for (Index k = i % stride; k < rows_.cols; k += stride) {
      if (k == i || !is_judged(k) || patterns_.count(k) == rows_.rows) continue;
      const auto all = static_cast<double>(rows_.rows - patterns_.count(k));
      const double alone =
          seen - static_cast<double>(Patterns::shared(patterns_.column(i), patterns_.column(k)));
      const double excess = (all - alone) / missing - alone / seen;
      const double rate = all / (seen + missing);
      const double error = std::sqrt(rate * (1 - rate) * (1 / seen + 1 / missing));
      if (excess > std::max(std::min(alone / seen, 0.5 * (1 - alone / seen)), 4 * error))
        found.push_back(k);
    }
    return found;
  }

  /// The column loses cells in proportion to its holes. A shape is copied with a chance of one over
  /// its size, since each of its cells could have drawn it.
  void copy_shapes(Index i, std::vector<HiddenCell>& cells) {
    // In a wide table the size is estimated, so that only a shape that is copied costs a full row.
    const Index stride = 1 + rows_.cols / 512;
    const std::vector<Index> tried = companions(i, stride);
    std::vector<Index> donors;
    for (Index j = 0; j < rows_.rows; ++j) {
      if (is_hole(j, i)) donors.push_back(j);
    }
    const double odds =
        static_cast<double>(donors.size()) / static_cast<double>(patterns_.count(i));
    const double chance =
        std::min((share - scattered_share) * odds * observed_ / holes_, most_of_a_column);
    for (Index j = 0; j < rows_.rows; ++j) {
      if (is_hole(j, i) || !is_fresh(j, i) || uniform() >= chance) continue;
      Index first = donors[random_() % donors.size()];
      Index length = 1;
      const Index width =
          1 + stride * std::ranges::count_if(tried, [&](Index k) { return is_hole(first, k); });
      while (length < longest_ && first + length < rows_.rows && is_hole(first + length, i))
        ++length;
      for (; length < longest_ && first > 0 && is_hole(first - 1, i); --first) ++length;
      if (uniform() * static_cast<double>(length * width) >= 1) continue;
      std::vector<Index> columns = stride > 1 && width > 1 ? companions(i, 1) : tried;
      columns.insert(columns.begin(), i);
      for (Index t = 0; t < std::min(length, rows_.rows - j); ++t) {
        for (const Index k : columns) {
          if (is_hole(first + t, k)) hide({j + t, k, true}, cells);
        }
      }
    }
  }

  Index longest_;
  MatrixView<const double> rows_;
  const std::vector<Scale>& scales_;
  Patterns patterns_;
  std::mt19937_64 random_;
  std::vector<std::uint8_t> fold_of_;  ///< The last that hid each cell, from 1.
  std::uint8_t fold_ = 0;
  std::vector<Index> allowance_;
  double holes_ = 0;
  double observed_ = 0;
};

}  // namespace

Holdout::Holdout(MatrixView<const double> rows, std::vector<Scale> scales, std::uint64_t seed,
                 const Workers& workers, Index longest_gap)
    : rows_(rows), scales_(std::move(scales)) {
  constexpr std::size_t cells_wanted = 5000;
  constexpr int most_folds = 10;
  Hider hider(rows, scales_, seed, longest_gap);
  for (int fold = 0; fold < most_folds && cells_.size() < cells_wanted; ++fold) {
    const std::size_t before = cells_.size();
    hider.add_fold(cells_, workers);
    if (cells_.size() > before) fold_ends_.push_back(cells_.size());
  }
}

std::span<const HiddenCell> Holdout::cells_of(Index fold) const {
  return std::span(cells_).first(fold_ends_[fold + 1]).subspan(fold_ends_[fold]);
}

Matrix Holdout::table_of(Index fold) const {
  Matrix table = copy_of(rows_);
  for (const HiddenCell& cell : cells_of(fold)) table(cell.row, cell.column) = hole;
  return table;
}

Errors Holdout::measure(const FillProcedure& fill) const {
  Errors measured;
  for (Index fold = 0; fold < folds(); ++fold) {
    Matrix table = table_of(fold);
    Matrix deviations(rows_.rows, rows_.cols);
    fill(table, deviations);
    for (const auto& [j, i, shaped] : cells_of(fold)) {
      const double filled = std::isnan(table(j, i)) ? scales_[i].centre : table(j, i);
      measured.errors.push_back((filled - rows_(j, i)) / scales_[i].spread);
      measured.deviations.push_back(deviations(j, i) / scales_[i].spread);
    }
  }
  return measured;
}

Errors Holdout::measure_column_means() const {
  return measure([&](Matrix& table, Matrix& /*deviations*/) {
    for (Index i = 0; i < table.cols(); ++i) {
      const double mean = scale_within(table, i, scales_[i].fences).centre;
      for (Index j = 0; j < table.rows(); ++j) table(j, i) = mean;
    }
  });
}

}  // namespace snipe::tables
