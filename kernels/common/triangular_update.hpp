// Adds rows to the triangular factor of a covariance, by Householder's QR in panels. Nearly all of
// the work is matrix products, and no singular value is squared.
#pragma once

#include "common/product.hpp"

namespace snipe::SNIPE_TARGET {

inline constexpr Index reflector_panel = 16;

/// Reflector c is I - gain · v vᵀ. Its v has `head` in row c of the triangle, and column c of the
/// new rows below that.
template <class Value>
struct ReflectorPanel {
  Matrix<Value>
      overlaps;  ///< Row c has the products of its column with the others. One more is spare.
  Vector<Value> heads;
  Vector<Value> gains;
};

/// Clears the rows against a square of the triangle, and leaves the reflectors in them.
template <class Value>
SNIPE_KERNEL void factor_panel(const ReflectorPanel<Value>& reflectors, Matrix<Value> triangle,
                               Matrix<Value> rows) {
  constexpr double negligible = Limits<Value>::single ? 1e-30 : 1e-280;
  SNIPE_FOR (Index c = 0; c < rows.cols; ++c) {
    const Matrix<Value> products = reflectors.overlaps.part(c, 1).left(rows.cols);
    each_run<reflector_panel>(0, rows.cols, [=](Index first, auto width) {
      auto sum = Tile<Value, decltype(width)::size>::zero();
      SNIPE_FOR (Index j = 0; j < rows.rows; ++j)
        sum.add(rows(j, c), rows.row(j).load(first, width));
      products.row(0).store(first, sum);
    });
    once([&] {
      const Value x = triangle(c, c);
      const Value norm = sqrt(mul_add(x, x, products(0, c)));
      const bool turns = products(0, c) > all<Value>(negligible);
      if (turns) triangle(c, c) = x < 0 ? norm : -norm;
      reflectors.heads[c] = x - triangle(c, c);
      reflectors.gains[c] = turns ? 1 / (norm * (norm + abs(x))) : 0;
    });
    const Vector<Value> steps = reflectors.overlaps.row(reflector_panel);
    Team::each(rows.cols, [&](Index k) {
      steps[k] = k > c ? -reflectors.gains[c] *
                             mul_add(reflectors.heads[c], triangle(c, k), products(0, k))
                       : 0;
      if (k > c) triangle(c, k) += steps[k] * reflectors.heads[c];
    });
    // A lone thread takes whole rows, whose first steps are 0.
    each_run<reflector_panel>(Team::alone ? 0 : c + 1, rows.cols, [=](Index first, auto width) {
      auto step = steps.load(first, width);
      SNIPE_FOR (Index j = 0; j < rows.rows; ++j) {
        auto row = rows.row(j).load(first, width);
        row.add(rows(j, c), step);
        rows.row(j).store(first, row);
      }
    });
  }
}

/// `steps` has the panel's products with the later columns, and gets the multiple of each
/// reflector's v that those take. The triangle's rows take theirs.
template <class Value>
SNIPE_KERNEL void reflect_triangle(Matrix<Value> steps, Matrix<Value> triangle,
                                   const ReflectorPanel<Value>& reflectors) {
  SNIPE_FOR (Index c = 0; c < steps.rows; ++c) {
    multiply_add(steps.part(c, 1), reflectors.overlaps.part(c, 1).left(c), steps.top(c));
    Team::each(steps.cols, [&](Index j) {
      steps(c, j) =
          -reflectors.gains[c] * mul_add(reflectors.heads[c], triangle(c, j), steps(c, j));
      triangle(c, j) += steps(c, j) * reflectors.heads[c];
    });
  }
}

SNIPE_INLINE Position triangular_scratch(Position side) {
  return reflector_panel * (side + reflector_panel + 3);
}

/// Makes the upper triangular R into that with RᵀR + rowsᵀ rows. Uses up the rows.
template <class Value>
SNIPE_KERNEL void add_to_triangle(Matrix<Value> triangle, Matrix<Value> rows, Arena<Value> spare) {
  const ReflectorPanel<Value> reflectors{spare.matrix(reflector_panel + 1, reflector_panel),
                                         spare.vector(reflector_panel),
                                         spare.vector(reflector_panel)};
  Value* const room = spare.take(reflector_panel * rows.cols);
  SNIPE_FOR (Index first = 0; first < rows.cols; first += reflector_panel) {
    const Index width = min(reflector_panel, rows.cols - first);
    const Index rest = rows.cols - first - width;
    const Matrix<Value> steps{room, width, rest, rest, 1};
    factor_panel(reflectors, triangle.part(first, width).columns(first, width),
                 rows.columns(first, width));
    large_product(steps, rows.columns(first, width).t(), rows.columns(first + width, rest), false);
    reflect_triangle(steps, triangle.part(first, width).columns(first + width, rest), reflectors);
    large_product(rows.columns(first + width, rest), rows.columns(first, width), steps, true);
  }
}

}  // namespace snipe::SNIPE_TARGET
