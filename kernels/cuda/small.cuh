// The small dense algebra on matrices whose shapes are known. Each of these is a few instructions,
// and is compiled into its caller.
#pragma once

#include "common/orthonormal.hpp"

namespace snipe::SNIPE_TARGET {

template <class Who = Team, class Value, int Rows, int Cols, class Left, class Right>
SNIPE_INLINE void multiply(Small<Value, Rows, Cols> out, Left a, Right b) {
  static_assert(std::is_same_v<Who, Team>);
  product_entries(out, a, b, a.cols, false);
}

/// Both must have been cut from an arena, which aligns them.
template <class Value, int Rows, int Cols>
SNIPE_INLINE void multiply_in_place(Small<Value, Rows, Cols> a, Small<Value, Cols, Cols> b,
                                    Arena<Value> /*spare*/) {
  if constexpr (Rows * Cols <= warp_size) {
    const Index own = min(Team::rank(), Rows * Cols - 1);
    const Value entry = dot(a.row(own / unsigned{Cols}), b.t().row(own % unsigned{Cols}));
    assign(a, [=](Index, Index) { return entry; });
  } else {
    multiply_held_rows(a, b);
  }
}

template <class Value, int Rows, int Cols>
SNIPE_INLINE void form_gram(Small<Value, Cols, Cols> gram, Small<Value, Rows, Cols> a) {
  multiply(gram, a.t(), a);
}

template <class Value, int Rows, int Cols>
SNIPE_INLINE void copy(Small<Value, Rows, Cols> to, Small<Value, Rows, Cols> from) {
  assign(to, from);
}

template <class Value, int Side>
SNIPE_INLINE Value shortfall(Small<Value, Side, Side> a) {
  return sum_over(a.rows, [&](Index k) { return 1 - dot(held(a, k), held(a, k)); });
}

/// One member is done before a team has met for each column.
template <class Value, int Side>
requires is_small_square<Value, Side> SNIPE_INLINE void factor_ldl(Small<Value, Side, Side> a) {
  once([&]() SNIPE_INLINE_LAMBDA { ldlt::factor<Solo>(a); });
}

template <class Value, int Side>
requires is_small_square<Value, Side> SNIPE_INLINE void inverse_root(Small<Value, Side, Side> t,
                                                                     Small<Value, Side, Side> ldl) {
  inverse_root_by_columns(t, ldl);
}

}  // namespace snipe::SNIPE_TARGET
