// The mean and the covariance C of the rows that have no hole. C is kept as a root, C = root ·
// rootᵀ, so that small singular values keep their digits. A narrow table has the whole triangular
// root, and so is exact. A wide one keeps the leading axes, by an SVD of the old ones beside the
// new rows.
#pragma once

#include "common/leading_turn.hpp"
#include "common/triangular_update.hpp"
#include "methods/sketch/sizes.hpp"

namespace snipe::SNIPE_TARGET {

template <class Value>
struct CompleteRows {
  const Options& options;
  Features features;
  Value* weight;
  Vector<Value> included;  ///< 1 for the features that these rows have: all that were known then.
  Vector<Value> mean;
  Vector<Value> variances;  ///< With what a wide table's axes have dropped.
  Matrix<Value> root;       ///< A wide table's is the tracker's factor.

  SNIPE_INLINE CompleteRows(const Options& o, const State<Value>& state, Fields<Value>& kept)
      : options(o),
        features(state.features),
        weight(kept.scalar("complete_weight")),
        included(kept.column("complete_features")),
        mean(kept.column("complete_mean")),
        variances(kept.column("complete_variances")),
        root(keeps_all_axes(o) ? kept.rows("complete_root", o.features) : state.factor) {}

  /// Whether a feature has turned up since. These rows then have holes after all.
  SNIPE_INLINE bool lack_some_of(Vector<Value> known) const {
    return *weight > 0 && some_feature(features, [&](Index i) { return known[i] > included[i]; });
  }

  SNIPE_KERNEL void forget_all() const {
    set(*weight, 0);
    clear(as_row(included));
    clear(as_row(mean));
    clear(as_row(variances));
    clear(root);
  }

  /// Multiplies the data.
  SNIPE_KERNEL void rescale(Value ratio) const {
    scale(as_row(mean), ratio);
    scale(as_row(variances), ratio * ratio);
    scale(root, *weight > 0 ? ratio : 1);
  }

  /// C = keep · C + YᵀY, where Y has `count` rows. rows.read(part, first, is_last) gives its
  /// columns from that feature on, and is told when it will not be asked for them again.
  template <class Rows>
  SNIPE_INLINE void add(Value keep, Index count, const Rows& rows, Arena<Value> spare) const {
    keeps_all_axes(options) ? add_to_all_axes(keep, count, rows, spare)
                            : add_to_leading_axes(keep, count, rows, spare);
  }

  /// What `add` cuts from its arena.
  SNIPE_INLINE static Position scratch(const Options& options, Position tile, Position count) {
    const Position n = options.features;
    if (keeps_all_axes(options)) return count * n + triangular_scratch(n);
    const Position m = factor_columns(options) + count;
    return (count + 1) * tile + m + turn_scratch(tile, m);
  }

 private:
  template <class Rows>
  SNIPE_KERNEL void add_to_all_axes(Value keep, Index count, const Rows& rows,
                                    Arena<Value> spare) const {
    const Matrix<Value> part = spare.matrix(count, root.rows);
    rows.read(part, 0, true);
    add_variances(variances, keep, part, 0);
    scale(root, sqrt(keep));
    add_to_triangle(root.t(), part, spare);
  }

  template <class Rows>
  SNIPE_KERNEL void add_to_leading_axes(Value keep, Index count, const Rows& rows,
                                        Arena<Value> spare) const {
    const Index tile = tile_of(root.rows);
    Value* const lengths = spare.take(root.cols + count);
    const Stack<Rows> stack{*this,
                            rows,
                            keep,
                            spare.matrix(count, tile),
                            spare.vector(tile),
                            {root.cols + count, lengths, spare}};
    stack.found.find(features, root.cols, stack);
    stack.replace_root();
  }

  /// out = the variances from feature `first` on, once these rows are added.
  SNIPE_KERNEL void add_variances(Vector<Value> out, Value keep, Matrix<Value> part,
                                  Index first) const {
    Team::each(part.cols, [&](Index i) { out[i] = keep * variances[first + i]; });
    add_column_squares(Vector<Value>{out.data, part.cols, 1}, part);
  }

  /// [√keep · root, Yᵀ], a tile of features at a time. With `scale`, the axes are those of the
  /// scaled features, but they are stored as they are.
  template <class Rows>
  struct Stack {
    const CompleteRows& old;
    const Rows& rows;
    Value keep;
    Matrix<Value> room;
    Vector<Value> squares;
    LeadingTurn<Value> found;

    SNIPE_INLINE void read(Matrix<Value> out, Index first) const {
      rows.read(room.left(out.rows), first, false);
      arrange(out, first);
    }

    SNIPE_KERNEL void arrange(Matrix<Value> out, Index first) const {
      const Index k = old.root.cols;
      copy_scaled(out.left(k), old.root.part(first, out.rows), sqrt(keep));
      transpose(out.columns(k, room.rows), room.left(out.rows));
      if (old.options.scale) standardise(out, first);
    }

    SNIPE_KERNEL void replace_root() const {
      scale(found.turn().top(old.root.cols), sqrt(keep));
      SNIPE_FOR (Index first = 0; first < old.root.rows; first += room.cols) {
        const Index count = min(room.cols, old.root.rows - first);
        rows.read(room.left(count), first, true);
        old.add_variances(after(old.variances, first - 1), keep, room.left(count), first);
        turn_tile(old.root.part(first, count));
      }
    }

    SNIPE_KERNEL void turn_tile(Matrix<Value> axes) const {
      const Matrix<Value> aside = found.rest().matrix(axes.rows, axes.cols);
      const Matrix<Value> turn = found.turn().left(axes.cols);
      large_product(aside, axes, turn.top(axes.cols), false);
      large_product(aside, room.left(axes.rows).t(), turn.part(axes.cols, room.rows), true);
      copy(axes, aside);
    }

    SNIPE_INLINE void standardise(Matrix<Value> out, Index first) const {
      old.add_variances(squares, keep, room.left(out.rows), first);
      Team::each(out.rows, [&](Index i) {
        const Value offset = old.options.center ? Value(0) : old.mean[first + i];
        scale(out.row(i), inverse_or_zero(sqrt(mul_add(offset, offset, squares[i]))));
      });
    }
  };
};

/// Complete rows of the window, as the Y of `CompleteRows::add`. Row j has the share β_j of the new
/// weight, and lies at d_j from the old mean, which moves by δ = Σ β_j d_j. The covariance gains
/// Σ β_j d_j d_jᵀ - δ δᵀ, so y_j = √β_j (d_j - δ / (1 + √keep)).
template <class Block, class Value = typename Block::Value>
struct CentredRows {
  const CompleteRows<Value>& old;
  Block block;
  const Index* numbers;  ///< Of the rows, in the block.
  const Index* places;   ///< Of each feature in a row; or null if the rows have all features.
  Vector<Value> shares;
  Value keep;
  Value gain;
  Value* moves;  ///< Room for δ.

  SNIPE_INLINE void read(Matrix<Value> out, Index first, bool is_last) const {
    const Vector<Value> move{moves, out.cols, 1};
    take_differences(out, first);
    large_product(as_row(move), as_row(shares), out, false);
    if (is_last) add_multiple(as_row(old.mean).columns(first, out.cols), 1, as_row(move));
    weigh(out);
  }

 private:
  SNIPE_KERNEL void weigh(Matrix<Value> out) const {
    const Vector<Value> move{moves, out.cols, 1};
    const Value pull = -1 / (1 + sqrt(keep));
    SNIPE_FOR (Index j = 0; j < out.rows; ++j) {
      const Vector<Value> row = out.row(j);
      each_tile(row, move, [=, length = sqrt(shares[j])](Index i, auto width) {
        auto y = row.load(i, width);
        y.add(pull, move.load(i, width));
        row.store(i, y.times(length));
      });
    }
  }

  SNIPE_KERNEL void take_differences(Matrix<Value> out, Index first) const {
    if constexpr (Team::alone) {
      const Vector<Value> mean = after(old.mean, first - 1);
      for (Index j = 0; places == nullptr && j < out.rows; ++j) {
        const Vector<Value> raw{block[numbers[j]].raw + first, out.cols, 1};
        in_tiles(raw, mean, [=, by = gain, row = out.row(j)](Index i, auto width) {
          auto difference = raw.load(i, width).times(by);
          difference.add(-1, mean.load(i, width));
          row.store(i, difference);
        });
      }
      if (places == nullptr) return;
    }
    assign(out, [&](Index j, Index k) {
      const Index i = first + k;
      if (old.included[i] == 0) return Value(0);
      return block[numbers[j]][places == nullptr ? i : places[i]].raw * gain - old.mean[i];
    });
  }
};

}  // namespace snipe::SNIPE_TARGET
