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

/// The most values that a `LeadingTurn` cuts from its arena, for any team.
SNIPE_INLINE Position turn_scratch(Position tile, Position columns) {
  return columns * (2 * tile + 5 * columns + panel + 4);
}

/// For a tall A, an orthogonal matrix for which the first columns of A · turn are orthogonal and
/// the longest, in order. Each length is right to ε times the first.
template <class Value>
class LeadingTurn {
 public:
  /// `lengths` gets the squared lengths, and has room for all columns.
  SNIPE_INLINE LeadingTurn(Index columns, Value* lengths, Arena<Value> arena)
      : m(columns), squares(lengths), entries(arena.take(2 * m * m)), spare(arena) {}

  SNIPE_INLINE Matrix<Value> turn() const { return {entries, m, m, m, 1}; }
  /// What it leaves of its arena.
  SNIPE_INLINE Arena<Value> rest() const { return spare; }

  /// Finds `count` columns. tall.read(rows, first) gives the rows of A from that feature on.
  template <class Tall>
  SNIPE_INLINE void find(const Features& features, Index count, const Tall& tall) const {
    constexpr double epsilon = Limits<Value>::epsilon;
    reset(turn(), 1);
    SNIPE_FOR (Index strong = 0; strong < count;) {
      form_gram(features, tall, strong > 0);
      if (strong > 0) deflate(strong);
      turn_weak_columns(strong, count);
      const Value resolved = squares[strong] * all<Value>(Limits<Value>::root_epsilon);
      if (!(resolved > squares[0] * all<Value>(epsilon * epsilon))) return;
      while (strong < count && squares[strong] > resolved) ++strong;
    }
  }

 private:
  SNIPE_INLINE Matrix<Value> gram() const { return turn().part(m, m); }
  SNIPE_INLINE Matrix<Value> corner(Index first) const {
    return gram().part(first, m - first).columns(first, m - first);
  }

  /// That of A · turn, or of A.
  template <class Tall>
  SNIPE_KERNEL void form_gram(Features features, const Tall& tall, bool turns) const {
    Value* const room = Arena<Value>(spare).take(2 * tile_of(features.count) * m);
    sum_features(features, gram(),
                 [&](Matrix<Value> sums, Index start, Index size) SNIPE_INLINE_LAMBDA {
                   clear(sums);
                   SNIPE_FOR (Index first = start; first < start + size; first += tile_of(size)) {
                     const Index count = min(tile_of(size), start + size - first);
                     tall.read({room, count, m, m, 1}, first);
                     add_square(sums.data, {room, count, m, m, 1}, turns);
                   }
                 });
    mirror(gram());
  }

  /// Room for as many rows follows these.
  SNIPE_KERNEL void add_square(Value* sums, Matrix<Value> rows, bool turns) const {
    if (turns) {
      large_product(rows.part(rows.rows, rows.rows), rows, turn(), false);
      rows = rows.part(rows.rows, rows.rows);
    }
    add_lower_square(Matrix<Value>{sums, m, m, m, 1}, rows);
  }

  /// Turns the columns after the first `strong` so that they are orthogonal to those, and leaves
  /// what remains of their Gram matrix in its corner.
  SNIPE_KERNEL void deflate(Index strong) const {
    Arena<Value> arena = spare;
    const Matrix<Value> change = arena.matrix(m, m);
    assign(change, [&, g = gram()](Index a, Index b) {
      if ((a < strong) == (b < strong)) return indicator<Value>(a == b);
      return (a < b ? -g(a, b) : g(a, b)) * inverse_or_zero(g(min(a, b), min(a, b)));
    });
    multiply_add(corner(strong), gram().part(strong, m - strong).left(strong),
                 change.top(strong).columns(strong, m - strong));
    multiply_in_place(turn(), change, arena);
  }

  /// Turns them to the eigenvectors of that corner.
  SNIPE_KERNEL void turn_weak_columns(Index strong, Index count) const {
    Arena<Value> arena = spare;
    const Matrix<Value> vectors = arena.matrix(m - strong, m - strong);
    eigen_of(corner(strong), {squares + strong, m - strong, 1}, vectors, arena);
    sort_largest<Value>({squares + strong, m - strong, 1}, vectors, count - strong);
    copy(corner(strong), vectors.t());
    multiply_in_place(turn().columns(strong, m - strong), corner(strong), arena);
  }

  Index m;
  Value* squares;
  Value* entries;  ///< Of the turn, and then of a Gram matrix.
  Arena<Value> spare;
};

}  // namespace snipe::SNIPE_TARGET
