// The covariance of all rows, and its principal axes. The complete rows give their own, and the
// model gives that of the others: its factors, and a diagonal of noise.
#pragma once

#include "methods/sketch/complete_rows.hpp"
#include "tracker/read_out.hpp"

namespace snipe::SNIPE_TARGET {

/// What the latest fit says of the rows with holes.
template <class Value>
struct ModelledRows {
  Matrix<Value> root;
  Vector<Value> mean;
  Vector<Value> diagonal;

  SNIPE_INLINE ModelledRows(const Options& options, Fields<Value>& kept)
      : root(kept.rows("modelled_root", most_factors(options))),
        mean(kept.column("modelled_mean")),
        diagonal(kept.column("modelled_diagonal")) {}

  SNIPE_INLINE void forget_all() const {
    clear(root);
    clear(as_row(mean));
    clear(as_row(diagonal));
  }
};

/// With the shares a and b of the weight, and means that differ by d, it is a C_a + b C_b + a b d
/// dᵀ. Without centring the mean adds its own square. All but the diagonal is A Aᵀ, for the A of
/// `read`.
///
/// It copies the little that it needs, since a GPU's trial must hold it on a small stack.
template <class Value>
class Covariance {
 public:
  SNIPE_INLINE Covariance(const State<Value>& of, const CompleteRows<Value>& complete,
                          const ModelledRows<Value>& modelled, Value modelled_share)
      : state(of),
        roots{complete.root.data, modelled.root.data},
        means{complete.mean.data, modelled.mean.data},
        variances(complete.variances.data),
        noises(modelled.diagonal.data),
        widths{modelled_share < 1 ? complete.root.cols : 0,
               modelled_share > 0 ? modelled.root.cols : 0},
        share(modelled_share) {}

  SNIPE_INLINE bool has_diagonal() const { return share > 0; }
  SNIPE_INLINE Index columns() const { return max(widths[0] + widths[1] + 2, state.factor.cols); }
  SNIPE_INLINE static Position most_columns(const Options& options) {
    return (keeps_all_axes(options) ? options.features : factor_columns(options)) +
           most_factors(options) + 2;
  }

  SNIPE_INLINE Value mean(Index i) const {
    return share > 0 ? mul_add(share, means[1][i] - means[0][i], means[0][i]) : means[0][i];
  }
  SNIPE_INLINE Value diagonal(Index i) const { return share * noises[i] * gain(i) * gain(i); }

  SNIPE_KERNEL void read(Matrix<Value> out, Index first) const {
    const Index last = widths[0] + widths[1];
    clear(out.columns(last, out.cols - last));
    copy_scaled(out.left(widths[0]), root(0).part(first, out.rows), sqrt(1 - share));
    copy_scaled(out.columns(widths[0], widths[1]), root(1).part(first, out.rows), sqrt(share));
    Team::each(out.rows, [&](Index j) {
      out(j, last) = shift(first + j);
      out(j, last + 1) = offset(first + j);
      if (state.deviation.size > 0) scale(out.row(j), gain(first + j));
    });
  }

  SNIPE_KERNEL Value total() const {
    return sum_over_features(state.features, [&](Index i) {
      Value variance = (1 - share) * variances[i] + shift(i) * shift(i) + offset(i) * offset(i);
      if (share > 0) variance += share * (dot(root(1).row(i), root(1).row(i)) + noises[i]);
      return variance * gain(i) * gain(i);
    });
  }

 private:
  SNIPE_INLINE Matrix<Value> root(int which) const {
    return {roots[which], state.features.count, widths[which], widths[which], 1};
  }
  SNIPE_INLINE Value gain(Index i) const {
    return state.deviation.size > 0 ? inverse_or_zero(state.deviation[i]) : Value(1);
  }
  SNIPE_INLINE Value shift(Index i) const {
    return share > 0 ? sqrt(share * (1 - share)) * (means[1][i] - means[0][i]) : Value(0);
  }
  SNIPE_INLINE Value offset(Index i) const { return state.mean.size > 0 ? Value(0) : mean(i); }

  const State<Value>& state;
  Value* roots[2];  ///< Of the complete rows, and of the modelled ones.
  const Value* means[2];
  const Value* variances;
  const Value* noises;
  Index widths[2];
  Value share;  ///< b.
};

/// The axes of A are exact. A diagonal moves them, which a few steps of the power method follow.
template <class Block, class Value = typename Block::Value>
class AxesSearch {
 public:
  SNIPE_INLINE AxesSearch(const Context<Block>& shared, const Covariance<Value>& of, Value* out,
                          Arena<Value> arena)
      : context(shared),
        covariance(of),
        width(of.has_diagonal() ? shared.state.factor.cols : shared.options.rank),
        axes(of.has_diagonal() ? arena.take(rows() * width) : out),
        squares(arena.take(of.columns())),
        spare(arena),
        of_columns(of.columns(), squares, arena) {}

  /// The variances of the axes, strongest first, once they are found.
  SNIPE_INLINE const Value* variances() const { return squares; }

  SNIPE_INLINE void find(Value* out) const {
    constexpr int power_steps = 16;
    of_columns.find(context.state.features, width, covariance);
    form_basis(of_columns.turn().left(width), of_columns.rest());
    orthonormalise_basis();
    if (!covariance.has_diagonal()) return;
    covariance.read(tall(), 0);
    SNIPE_FOR (int step = 0; step < power_steps; ++step) {
      if (step > 0) copy(basis(), image());
      if (step > 0) orthonormalise_basis();
      apply_covariance();
      turn_to_ritz_vectors();
    }
    const Index r = context.options.rank;
    copy(Matrix<Value>{out, rows(), r, r, 1}, basis().left(r));
  }

 private:
  SNIPE_INLINE Index rows() const { return context.state.features.count; }
  SNIPE_INLINE Matrix<Value> basis() const { return {axes, rows(), width, width, 1}; }
  SNIPE_INLINE Matrix<Value> image() const { return Arena<Value>(spare).matrix(rows(), width); }
  SNIPE_INLINE Matrix<Value> tall() const {
    Arena<Value> rest = spare;
    rest.take(rows() * width);
    return rest.matrix(rows(), covariance.columns());
  }
  SNIPE_INLINE Arena<Value> beyond() const {
    Arena<Value> rest = spare;
    rest.take(covariance.has_diagonal() ? rows() * width : 0);
    rest.take(covariance.has_diagonal() ? rows() * covariance.columns() : 0);
    return rest;
  }

  /// An axis that is only rounding becomes 0, and so is later drawn at random.
  SNIPE_KERNEL void form_basis(Matrix<Value> turn, Arena<Value> rest) const {
    constexpr double rounding = 4 * Limits<Value>::epsilon;
    const Value least = squares[0] * all<Value>(rounding * rounding);
    Team::each(width, [&](Index k) {
      squares[k] = squares[k] > least ? squares[k] : 0;
      scale(turn.t().row(k), inverse_or_zero(sqrt(squares[k])));
    });
    const Matrix<Value> tile = rest.matrix(tile_of(rows()), turn.rows);
    SNIPE_FOR (Index first = 0; first < rows(); first += tile.rows) {
      const Matrix<Value> part = tile.top(min(tile.rows, rows() - first));
      covariance.read(part, first);
      large_product(basis().part(first, part.rows), part, turn, false);
    }
  }

  SNIPE_KERNEL void orthonormalise_basis() const {
    complete_basis(context, basis(), true, beyond());
  }

  SNIPE_KERNEL void apply_covariance() const {
    const Matrix<Value> inner = beyond().matrix(covariance.columns(), width);
    large_tall_product(context.state.features, inner, tall(), basis());
    assign(image(),
           [&, x = basis()](Index i, Index k) { return covariance.diagonal(i) * x(i, k); });
    large_product(image(), tall(), inner, true);
  }

  SNIPE_INLINE void turn_to_ritz_vectors() const {
    Arena<Value> rest = beyond();
    Value* const values = rest.take(2 * width * width);
    const auto square = [&](Index k) SNIPE_INLINE_LAMBDA {
      return Matrix<Value>{values + k * width * width, width, width, width, 1};
    };
    large_tall_product(context.state.features, square(0), basis(), image());
    mirror(square(0));
    eigen_of(square(0), {squares, width, 1}, square(1), rest);
    sort_largest<Value>({squares, width, 1}, square(1), width);
    copy(square(0), square(1).t());
    multiply_in_place(basis(), square(0), rest);
    scale(square(0), inverse_or_zero(squares[0]));
    multiply_in_place(image(), square(0), rest);
  }

  const Context<Block>& context;
  Covariance<Value> covariance;
  Index width;
  Value* axes;
  Value* squares;
  Arena<Value> spare;
  LeadingTurn<Value> of_columns;
};

/// The most values that `find_axes` cuts from its arena.
SNIPE_INLINE Position search_scratch(const Options& options, Position rows, Position tile) {
  const Position k = factor_columns(options);
  const Position m = Covariance<double>::most_columns(options);
  return m + turn_scratch(tile, m) + rows * (m + 2 * k + (tile < rows ? 0 : k) + 1) +
         k * (m + 6 * k + panel);
}

/// Writes the leading axes, features × rank in one piece, and their variances unless that is null.
template <class Block, class Value = typename Block::Value>
SNIPE_INLINE void find_axes(const Context<Block>& context, const Covariance<Value>& covariance,
                            Value* basis, Same<Value*> variances, Arena<Value> spare) {
  const AxesSearch<Block> search(context, covariance, basis, spare);
  search.find(basis);
  Team::each(variances != nullptr ? context.options.rank : 0,
             [&](Index k) { variances[k] = max(search.variances()[k], 0); });
}

}  // namespace snipe::SNIPE_TARGET
