// The leading invariant subspace of a positive semidefinite A, with no eigenproblem. This is a
// team's way: it takes only matrix products, which members share well.
//
// X starts as A / ‖A‖_F, with its eigenvalues in [0, 1]. X ← X² and X ← 2X - X² keep their order.
// Taking whichever moves the trace towards r drives the first r to 1, and the rest to 0 (Niklasson,
// 2002). The columns of X then span the subspace.
#pragma once

#include "cuda/small.cuh"
#include "tracker/stages.hpp"

namespace snipe::SNIPE_TARGET {

/// A team sums and compares whole numbers fastest. These have 18 binary places.
struct FixedPoint {
  static constexpr Index one = 1 << 18;

  /// For |x| < 16. Adding a number whose last place is 2⁻¹⁸ leaves x in the low bits.
  template <class Value>
  SNIPE_INLINE static Index of(Value x) {
    const auto base = all<Value>(Position{3} << (Limits<Value>::mantissa - 19));
    return static_cast<Index>(same_bits<Bits<Value>>(x + base) - same_bits<Bits<Value>>(base));
  }
};

/// A member's entries of the symmetric X, which is cut in square tiles. `Parts` members share each
/// tile of one triangle. A tile's rows lie far apart, so that neighbours read neighbouring rows.
template <class Value, int Side, int Parts, class Size>
class PurifyingTile {
 public:
  /// Takes the entries a(i, j). `x` has whole tiles, and whole chunks in each row.
  template <class Entry>
  SNIPE_INLINE PurifyingTile(Matrix<Value> x, Entry a, Size m)
      : x_(x), m_(m), tiles_(x.rows / Side) {
    const unsigned tile = Team::rank() / unsigned{Parts};
    const Index shift = tile / tiles_;
    is_active_ = Index(tile) < purifying_members(m, Side);
    is_mirrored_ = is_active_ && shift > 0;
    row_ = tile % tiles_;
    col_ = is_active_ ? row_ + shift - (row_ + shift < tiles_ ? 0 : tiles_) : 0;
    col_ += Team::rank() % unsigned{Parts} * tiles_;
    each([&](Index i, Index j, Value& own)
             SNIPE_INLINE_LAMBDA { own = is_active_ && max(i, j) < m ? a(i, j) : 0; });
  }

  /// Its share of tr X.
  SNIPE_INLINE Value trace() {
    Value sum = 0;
    each([&](Index i, Index j, Value own) SNIPE_INLINE_LAMBDA { sum += i == j ? own : 0; });
    return sum;
  }

  /// Its share of tr X².
  SNIPE_INLINE Value squares() {
    Value sum = 0;
    each([&](Index, Index, Value own) SNIPE_INLINE_LAMBDA { sum = mul_add(own, own, sum); });
    return is_mirrored_ ? 2 * sum : sum;
  }

  SNIPE_INLINE void scale(Value by) {
    each([&](Index, Index, Value& own) SNIPE_INLINE_LAMBDA { own *= by; });
  }

  SNIPE_INLINE void store() {
    Team::sync();
    each([&](Index i, Index j, Value own) SNIPE_INLINE_LAMBDA {
      if (is_active_) x_(i, j) = own;
      if (is_mirrored_) x_(j, i) = own;
    });
    Team::sync();
  }

  /// X ← X², or 2X - X².
  SNIPE_INLINE void step(bool folds) {
    using Part = Chunk<Value>;
    store();
    if (!is_active_) return;
    scale(folds ? -2 : 0);
    SNIPE_SIZED_FOR (m_, Index k = 0; k < m_; k += Part::size) {
      Part left[Side];
      SNIPE_UNROLLED_FOR (int u = 0; u < Side; ++u)
        left[u] = *reinterpret_cast<const Part*>(&x_(row_ + u * tiles_, k));
      SNIPE_UNROLLED_FOR (int v = 0; v < Side / Parts; ++v) {
        const Part right = *reinterpret_cast<const Part*>(&x_(col_ + v * Parts * tiles_, k));
        SNIPE_UNROLLED_FOR (int c = 0; c < Part::size; ++c) {
          if (!std::is_same_v<Size, Index> && k + c >= m_) break;  // or else it adds zeros
          SNIPE_UNROLLED_FOR (int u = 0; u < Side; ++u)
            own_[u][v] = mul_add(left[u].values[c], right.values[c], own_[u][v]);
        }
      }
    }
    scale(folds ? -1 : 1);
  }

 private:
  template <class Visit>
  SNIPE_INLINE void each(Visit visit) {
    SNIPE_UNROLLED_FOR (int u = 0; u < Side; ++u) {
      SNIPE_UNROLLED_FOR (int v = 0; v < Side / Parts; ++v)
        visit(row_ + u * tiles_, col_ + v * Parts * tiles_, own_[u][v]);
    }
  }

  Matrix<Value> x_;
  Size m_;
  Index tiles_;
  Index row_;
  Index col_;
  bool is_active_;
  bool is_mirrored_;
  Value own_[Side][Side / Parts];
};

/// Leaves in x a matrix whose eigenvalues are near 1 on a's r leading eigenvectors, and 0 to
/// rounding on the rest. Returns ‖a‖_F; or 0, if λ_r is too small or too near λ_{r+1} for that.
template <int Side, int Parts, class Value, class Entry, class Size>
SNIPE_INLINE Value purify(Matrix<Value> x, Entry a, Size m, Index r) {
  constexpr int most_steps = 48;
  // A step moves the trace by tr(X - X²). If that is below 0.06, each eigenvalue was within 0.065
  // of 0 or 1, and is now within 0.13. A few squares take that to about ε.
  constexpr Index nearly_pure = FixedPoint::one * 6 / 100;
  constexpr int last_squares = Limits<Value>::single ? 3 : 4;

  const auto is_within = [](Index k, unsigned bound) { return k + bound < 2 * bound; };

  PurifyingTile<Value, Side, Parts, Size> tile(x, a, m);
  const Value size = Team::reduce(tile.trace(), Plus{});
  if (!(size > all<Value>(Limits<Value>::tiny) && is_finite(size))) return 0;
  tile.scale(reciprocal(size));  // so that the squares neither overflow nor vanish
  const Value norm = sqrt(Team::reduce(tile.squares(), Plus{}));
  tile.scale(reciprocal(norm));
  // What becomes of an eigenvalue that is just too small. While it stays low, λ_r is above it.
  auto probe = static_cast<float>(ill_conditioned<Value>);
  bool folds = true;
  SNIPE_FOR (Index count = 0, before = r * FixedPoint::one;; ++count) {
    if (count == most_steps || probe > 0.87F) return 0;
    const Index excess = Team::reduce(FixedPoint::of(tile.trace()), Plus{}) - r * FixedPoint::one;
    if (is_within(excess - before, nearly_pure) && is_within(excess, FixedPoint::one / 2)) break;
    before = excess;
    folds = excess < 0;
    probe *= folds ? 2 - probe : probe;
    tile.step(folds);
  }
  SNIPE_FOR (int squares = folds ? 0 : 1; squares < last_squares; ++squares) tile.step(false);
  tile.store();
  return norm * size;
}

/// A Cholesky factor v of x, whose rank is v's number of columns, with the largest pivots first.
/// Each member has one row at most. The factor need only span x, so a rough root of each pivot will
/// do.
template <class View, class Value>
SNIPE_INLINE void pivoted_cholesky(View v, Matrix<Value> x) {
  constexpr Index rows = 128;  // more than the largest team can purify
  const Index i = min(Team::rank(), v.rows - 1);
  Value left = x(i, i);
  SNIPE_SIZED_FOR (v.cols, Index k = 0; k < v.cols; ++k) {
    const Index largest = Team::reduce(max(FixedPoint::of(left), 0) * rows + i, Larger{});
    const Index pivot = largest % unsigned{rows};
    Value sum = x(pivot, i);
    SNIPE_SIZED_FOR (v.cols, Index c = 0; c < k; ++c) sum = mul_add(-v(i, c), v(pivot, c), sum);
    sum *= rsqrtf(static_cast<float>(largest) * (1.0F / rows / FixedPoint::one));
    left = mul_add(-sum, sum, left);
    if (i == Team::rank()) v(i, k) = sum;
    Team::sync();
  }
}

/// `leading_basis`, with tiles of this side.
template <int Side, int Parts = 1, class View, class Entry, class Value>
SNIPE_INLINE Value leading_basis_by(View v, Entry a, Arena<Value> spare) {
  constexpr Index chunk = Chunk<Value>::size;
  const Index rows = (v.rows + Side - 1) / Side * Side;
  const Index chunks = (rows + chunk - 1) / chunk | 1;  // odd, for the banks of shared memory
  const Matrix<Value> x =
      Sized(spare.cursor.template take_near<Value>(rows * chunks * chunk), rows, chunks * chunk);
  if constexpr (std::is_same_v<View, Matrix<Value>>)
    Team::each(rows * chunks, [&](Index k) { reinterpret_cast<Chunk<Value>*>(x.data)[k] = {}; });
  const Value norm = purify<Side, Parts>(x, a, v.rows, v.cols);
  if (norm > 0) pivoted_cholesky(v, x);
  return norm;
}

/// Sets the r columns of v to a well-conditioned basis of the leading subspace of A, whose entries
/// are a(i, j), and returns ‖A‖_F. Or returns 0, where that needs an eigensolver, or the team or
/// its shared memory is too small.
template <class Value, class Entry>
SNIPE_INLINE Value leading_basis(Matrix<Value> v, Entry a, Arena<Value> spare) {
  const auto suits = [&](Index side) { return purifying_members(v.rows, side) <= Team::size(); };
  if (v.rows < v.cols || !suits(3) || !are_near(v) ||
      !spare.cursor.template has_room<Value>(purifying_scratch(v.rows, v.cols)))
    return 0;
  return suits(2) ? leading_basis_by<2>(near(v), a, spare) : leading_basis_by<3>(near(v), a, spare);
}

/// The same with the smallest tiles that one warp can hold, if there are such.
template <class Value, int Size, int Rank, class Entry>
SNIPE_INLINE Value leading_basis(Small<Value, Size, Rank> v, Entry a, Arena<Value> spare) {
  constexpr int side = Size > 14  ? 3
                       : Size > 7 ? 2
                                  : 1;                   // seven tiles a side make a triangle of 28
  constexpr int parts = Size > 7 && Size <= 10 ? 2 : 1;  // and five one of 15
  if (purifying_members(Size, side) > warp_size && purifying_members(Size, side) > Team::size())
    return 0;
  return leading_basis_by<side, parts>(v, a, spare);
}

}  // namespace snipe::SNIPE_TARGET
