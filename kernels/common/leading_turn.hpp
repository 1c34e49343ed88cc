// The leading singular directions of a tall matrix, from its Gram matrix, which is a matrix
// product. One Gram matrix loses the singular values below √ε of the largest. So the weak columns
// are turned, freed of the strong ones, and get a Gram matrix of their own, for as long as any are
// wanted.
#pragma once

#include "common/feature_sums.hpp"
#include "common/symmetric_eigen.hpp"

namespace snipe::SNIPE_TARGET {

/// The features of a tall matrix that are formed at a time. A core keeps them in its cache.
SNIPE_INLINE Index tile_of(Index features) { return Team::alone ? min(features, 128) : features; }

/// The most values that `leading_turn` cuts from its arena, for any team.
SNIPE_INLINE Position turn_scratch(Position tile, Position columns) {
  return columns * (2 * tile + 4 * columns + panel + 3);
}

/// For a tall A: the columns of A · turn are orthogonal, and `squares` has their squared lengths.
template <class Value>
struct Turn {
  Value* entries;
  Value* lengths;
  Index columns;

  SNIPE_INLINE static Turn cut(Index columns, Arena<Value>& arena) {
    return {arena.take(columns * columns), arena.take(columns), columns};
  }
  SNIPE_INLINE Matrix<Value> turn() const { return {entries, columns, columns, columns, 1}; }
  SNIPE_INLINE Vector<Value> squares() const { return {lengths, columns, 1}; }
};

/// Turns the columns after the first `strong` so that they are orthogonal to those, and leaves what
/// remains of their Gram matrix in its corner.
template <class Value>
SNIPE_KERNEL void deflate(Matrix<Value> turn, Matrix<Value> gram, Index strong,
                          Arena<Value> spare) {
  const Index weak = gram.rows - strong;
  const Matrix<Value> change = spare.matrix(gram.rows, gram.rows);
  assign(change, [&](Index a, Index b) {
    if ((a < strong) == (b < strong)) return indicator<Value>(a == b);
    return (a < b ? -gram(a, b) : gram(a, b)) * inverse_or_zero(gram(min(a, b), min(a, b)));
  });
  multiply_add(gram.part(strong, weak).columns(strong, weak), gram.part(strong, weak).left(strong),
               change.top(strong).columns(strong, weak));
  multiply_in_place(turn, change, spare);
}

/// Turns the columns to the eigenvectors of their Gram matrix, of which the first `count` are
/// sorted.
template <class Value>
SNIPE_KERNEL void turn_to_eigenvectors(Matrix<Value> turn, Vector<Value> squares,
                                       Matrix<Value> gram, Index count, Arena<Value> spare) {
  const Matrix<Value> vectors = spare.matrix(gram.rows, gram.rows);
  eigen_of(gram, squares, vectors, spare);
  sort_largest(squares, vectors, count);
  copy(gram, vectors.t());
  multiply_in_place(turn, gram, spare);
}

/// The Gram matrix of A · turn, or of A if `turn` is empty.
template <class Value, class Tall>
SNIPE_KERNEL void turned_gram(Features features, Matrix<Value> gram, Matrix<Value> turn,
                              const Tall& tall, Arena<Value> spare) {
  const Matrix<Value> rows = spare.matrix(tile_of(features.count), gram.cols);
  const Matrix<Value> turned = spare.matrix(turn.empty() ? 0 : rows.rows, gram.cols);
  sum_features(features, gram,
               [&](Matrix<Value> sums, Index start, Index size) SNIPE_INLINE_LAMBDA {
                 clear(sums);
                 SNIPE_FOR (Index first = start; first < start + size; first += rows.rows) {
                   const Index count = min(rows.rows, start + size - first);
                   tall.read(rows.top(count), first);
                   if (!turn.empty())
                     large_product(turned.top(count), rows.top(count), turn, false);
                   add_lower_square(sums, (turn.empty() ? rows : turned).top(count));
                 }
               });
  mirror(gram);
}

/// Puts the `count` longest columns first, in order, each right to ε times the length of the first.
/// tall.read(rows, first) gives the rows of A from that feature on.
template <class Value, class Tall>
SNIPE_INLINE void leading_turn(Features features, const Turn<Value>& out, Index count,
                               const Tall& tall, Arena<Value> spare) {
  constexpr double epsilon = Limits<Value>::epsilon;
  const Index columns = out.columns;
  const Matrix<Value> gram = spare.matrix(columns, columns);
  reset(out.turn(), 1);
  SNIPE_FOR (Index strong = 0; strong < count;) {
    const Index weak = columns - strong;
    turned_gram(features, gram, out.turn().top(strong > 0 ? columns : 0), tall, spare);
    if (strong > 0) deflate(out.turn(), gram, strong, spare);
    turn_to_eigenvectors(out.turn().columns(strong, weak), after(out.squares(), strong - 1),
                         gram.part(strong, weak).columns(strong, weak), count - strong, spare);
    const Value resolved = out.squares()[strong] * all<Value>(Limits<Value>::root_epsilon);
    if (!(resolved > out.squares()[0] * all<Value>(epsilon * epsilon))) return;
    while (strong < count && out.squares()[strong] > resolved) ++strong;
  }
}

}  // namespace snipe::SNIPE_TARGET
