// The small dense algebra on matrices whose shapes are known, for a CPU. Each is the general
// kernel's body, compiled for those shapes, and so gives the same bits. It is called with nothing
// but the matrices' places.
#pragma once

#include <utility>

#include "common/householder.hpp"
#include "common/orthonormal.hpp"

namespace snipe::SNIPE_TARGET {

/// A `Small`, or its transpose.
template <class View>
concept KnownShape = requires(View view) {
  view.rows.size + view.cols.size;
};

template <class Body, class... Views>
SNIPE_KERNEL void shaped_kernel(decltype(Views::data)... places) {
  Body{}(Views::at(places)...);
}

/// Calls body(views...) in a kernel of its own, which all callers with those shapes share.
template <class Body, KnownShape... Views>
SNIPE_INLINE void in_own_kernel(Body /*body*/, Views... views) {
  shaped_kernel<Body, Views...>(views.data...);
}

/// out = start + a b, or without `Adds` a b.
template <bool Adds>
struct SmallProduct {
  template <class Out, class Left, class Right>
  SNIPE_INLINE void operator()(Out out, Out start, Left a, Right b) const {
    using Value = std::remove_pointer_t<decltype(out.data)>;
    constexpr int cols = out.cols.size;
    constexpr int strips = (cols + Tiling<Value>::cols - 1) / Tiling<Value>::cols;
    constexpr int width = (cols + strips - 1) / strips;
    for (Index col = 0; col + width <= cols; col += width)
      product_strip<width, Value>(out, start, a, b, col, Adds);
    if constexpr (cols % width > 0)
      product_strip<cols % width, Value>(out, start, a, b, cols - cols % width, Adds);
  }
};

template <class Who = Team, class Value, int Rows, int Cols, KnownShape Left, int Inner>
SNIPE_INLINE void multiply(Small<Value, Rows, Cols> out, Left a, Small<Value, Inner, Cols> b) {
  in_own_kernel(SmallProduct<false>{}, out, out, a, b);
}

template <class Value, int Rows, int Cols, KnownShape Left, int Inner>
SNIPE_INLINE void add_product(Small<Value, Rows, Cols> out, Small<Value, Rows, Cols> start, Left a,
                              Small<Value, Inner, Cols> b) {
  in_own_kernel(SmallProduct<true>{}, out, start, a, b);
}

template <class Value, int Rows, int Cols, KnownShape Left, int Inner>
SNIPE_INLINE void multiply_add(Small<Value, Rows, Cols> out, Left a, Small<Value, Inner, Cols> b) {
  add_product(out, out, a, b);
}

template <class Value, int Side>
SNIPE_INLINE void multiply_in_place(Small<Value, Side, Side> a, Small<Value, Side, Side> b,
                                    Arena<Value> spare) {
  multiply(a, Side <= Tiling<Value>::cols ? a : stored(a, spare), b);
}

template <class Value, int Side>
SNIPE_INLINE void form_gram(Small<Value, Side, Side> gram, Small<Value, Side, Side> a) {
  multiply(gram, a.t(), a);
}

template <class Value, int Rows, int Cols, KnownShape From>
SNIPE_INLINE void copy(Small<Value, Rows, Cols> to, From from) {
  in_own_kernel(
      [](auto x, auto y) SNIPE_INLINE_LAMBDA {
        if constexpr (std::is_same_v<decltype(x), decltype(y)>)
          __builtin_memcpy(static_cast<void*>(x.data), y.data, sizeof(Value) * Rows * Cols);
        else
          assign(x, y);
      },
      to, from);
}

/// Sides whose factorisations are short enough to compile into their callers.
template <int Side>
concept Tiny = Side <= 6;

template <class Who = Team, class Value, int Side>
requires Tiny<Side> SNIPE_INLINE Value factor_ldl(Small<Value, Side, Side> a) {
  return ldlt::factor<Who>(a);
}

template <class Value, int Side>
requires Tiny<Side> SNIPE_INLINE void solve_ldl(Small<Value, Side, Side> factors, Vector<Value> x) {
  ldlt::solve_in_registers(factors, x);
}

template <class Value, int Rows, int Cols>
requires Tiny<Cols> SNIPE_INLINE void factor_qr(Small<Value, Rows, Cols> tall,
                                                Small<Value, Cols, Rows> all_reflectors) {
  in_own_kernel(
      [](auto a, auto reflectors) SNIPE_INLINE_LAMBDA {
        [&]<int... K>(std::integer_sequence<int, K...>) SNIPE_INLINE_LAMBDA {
          ((take_reflector<Value>(a, reflectors, K),
            reflect_strip<Cols - K - 1, Value>(a.columns(K + 1, Cols - K - 1), reflectors, K, K)),
           ...);
        }
        (std::make_integer_sequence<int, Cols>{});
      },
      tall, all_reflectors);
}

}  // namespace snipe::SNIPE_TARGET
