// The E step of closed rows. Their scores can only move together, by an affine map z ← T z. That is
// chosen to raise EM's bound on the likelihood, which for the sums (a_i, b_i, g) of N rows is
//
//   Σ_i (2 w_iᵀ T b_i - tr(E[w_i w_iᵀ] T a_i Tᵀ)) / ψ_i - tr(Π T g Tᵀ) + 2 N log det T.
#pragma once

#include "methods/sketch/factor_model.hpp"

namespace snipe::SNIPE_TARGET {

/// One step of Newton's method from T = I. Its direction takes each a_i for a multiple of g, and
/// its length is that of the exact curvature.
template <class Value>
struct Carry {
  static constexpr Index stacked = 16;  ///< Features whose matrices are unpacked at a time.

  const FactorModel<Value>& model;
  const ScoreSums<Value>& sums;
  Value* room;

  SNIPE_INLINE static Position scratch(Position side) { return (6 + 4 * stacked) * side * side; }

  /// `gains` has w / ψ, with the mean last, and `prior` is Π, packed.
  SNIPE_INLINE void apply(Matrix<Value> gains, Value* prior, Arena<Value> spare) const {
    unpack(moments(), sums.total());
    unpack(precision(), {prior, sums.total().size, 1});
    form_slope(gains);
    form_direction(spare);
    const Value along =
        sum_over(side() - 1, [&](Index a) { return dot(slope().row(a), step().row(a)); });
    const Value length = along * inverse_or_zero(feature_curvature() + own_curvature(spare));
    assign(slope(), [&](Index a, Index b) {
      return mul_add(min(max(length, 0), 1), step()(b, a), indicator<Value>(a == b));
    });
    sums.change_coordinates(slope(), spare);
  }

 private:
  SNIPE_INLINE Index side() const { return model.size() + 1; }
  SNIPE_INLINE Matrix<Value> squares(Index first, Index count = 1) const {
    return {room + first * side() * side(), count * side(), side(), side(), 1};
  }
  SNIPE_INLINE Matrix<Value> moments() const { return squares(0); }
  SNIPE_INLINE Matrix<Value> precision() const { return squares(1); }
  SNIPE_INLINE Matrix<Value> slope() const { return squares(2); }
  SNIPE_INLINE Matrix<Value> step() const { return squares(3); }  ///< T - I, at full length.
  SNIPE_INLINE Matrix<Value> inverse_moments() const { return squares(4); }  ///< N g⁻¹.
  SNIPE_INLINE Matrix<Value> stack(Index which, Index count) const {
    return squares(6 + which * stacked, count);
  }

  /// Stack 0 gets E[w wᵀ] / ψ of these features, and stack 1 their a.
  SNIPE_KERNEL void unpack_features(Index first, Index count) const {
    Team::each(count, [&, p = side()](Index j) {
      unpack<Solo>(stack(0, count).part(j * p, p), model.doubts.row(first + j));
      unpack<Solo>(stack(1, count).part(j * p, p), sums.grams.row(first + j));
    });
  }

  SNIPE_KERNEL void form_slope(Matrix<Value> gains) const {
    sum_features(model.features, step(), [&](Matrix<Value> out, Index start, Index size) {
      clear(out);
      SNIPE_FOR (Index first = start; first < start + size; first += stacked) {
        const Index count = min(stacked, start + size - first);
        unpack_features(first, count);
        large_product(out, stack(0, count).t(), stack(1, count), true);
      }
    });
    multiply_add(step(), precision(), moments());
    large_tall_product(model.features, slope(), gains.left(side()), sums.rhs.left(side()));
    assign(slope(), [&](Index a, Index b) {
      return slope()(a, b) - step()(a, b) + (a == b ? sums.rows() : Value(0));
    });
  }

  /// (P + N g⁻¹)⁻¹ · slope · g⁻¹, for the precision P of an average row's scores. N g⁻¹ bounds the
  /// curvature of the determinant.
  SNIPE_KERNEL void form_direction(Arena<Value> spare) const {
    const Index s = side() - 1;
    const Matrix<Value> average = spare.matrix(1, packed_size(s));
    const Matrix<Value> work = squares(5);
    const Value per_row = inverse_or_zero(sums.rows());
    copy_scaled(work, moments(), per_row);
    invert_positive(inverse_moments(), work, all<Value>(64 * Limits<Value>::epsilon));
    large_tall_product(model.features, average, sums.grams.columns(sums.total().size - 1, 1),
                       model.doubts.left(average.cols));
    each_packed(s, [&](Index a, Index b, Index k) {
      work(a, b) = mul_add(per_row, average(0, k), precision()(a, b) + inverse_moments()(a, b));
    });
    const Matrix<Value> inverse = stack(0, 1).top(s).left(s);
    invert_positive(inverse, work.top(s).left(s), all<Value>(4 * Limits<Value>::epsilon));
    multiply(work, slope(), inverse_moments());
    clear(step());
    multiply(step().top(s), inverse, work.top(s));
    scale(step(), per_row);
  }

  /// Σ_i tr(E[w_i w_iᵀ] Δ a_i Δᵀ) / ψ_i.
  SNIPE_KERNEL Value feature_curvature() const {
    copy(squares(5), step().t());
    return join_features(model.features, Joining::sum, [&](Index start, Index size) {
      Value sum = 0;
      SNIPE_FOR (Index first = start; first < start + size; first += stacked)
        sum += stack_curvature(first, min(stacked, start + size - first));
      return sum;
    });
  }

  SNIPE_KERNEL Value stack_curvature(Index first, Index count) const {
    unpack_features(first, count);
    large_product(stack(2, count), stack(0, count), step(), false);
    large_product(stack(3, count), stack(1, count), squares(5), false);
    return sum_over(count * side(), [&, p = side()](Index row) {
      return dot(stack(2, count).row(row), stack(3, count).part(row / p * p, p).t().row(row % p));
    });
  }

  /// tr((Π + N g⁻¹) Δ g Δᵀ).
  SNIPE_KERNEL Value own_curvature(Arena<Value> spare) const {
    change_basis(moments(), step().t(), spare);
    add_multiple(precision(), 1, inverse_moments());
    return sum_over(side(), [&](Index a) { return dot(precision().row(a), moments().row(a)); });
  }
};

}  // namespace snipe::SNIPE_TARGET
