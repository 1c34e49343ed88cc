// The kernels that the core and the table layer borrow, behind types that every instruction set
// shares.
#pragma once

#include "cpu/entry_points.hpp"
#include "cpu/large_product.hpp"
#include "methods/methods.hpp"

namespace snipe::SNIPE_TARGET {

SNIPE_INLINE Matrix<double> matrix_of(const MatrixView<const double>& a) {
  return {const_cast<double*>(a.data), a.rows, a.cols, a.row_step, a.col_step};
}

SNIPE_INLINE Matrix<double> matrix_of(const MatrixView<double>& a) {
  return {a.data, a.rows, a.cols, a.row_step, a.col_step};
}

inline DenseAlgebra make_dense_algebra() {
  return {[](MatrixView<double> out, MatrixView<const double> a, MatrixView<const double> b,
             bool adds) { large_product(matrix_of(out), matrix_of(a), matrix_of(b), adds); },
          [](MatrixView<double> grams, const double* prior, MatrixView<double> rhs, bool inverts,
             double* scratch) {
            const Vector<double> common{const_cast<double*>(prior), grams.cols, 1};
            solve_packed(matrix_of(rhs), matrix_of(grams).top(inverts ? grams.rows : 0),
                         {matrix_of(grams), matrix_of(rhs), common, {}},
                         Arena<double>(scratch, solve_packed_scratch(rhs.cols)));
          },
          [](const Options& options, const Clock& clock, const Group& group,
             MatrixView<double> basis, double* variances) {
            const Arena<double> spare(static_cast<double*>(group.scratch), group.scratch_size);
            const Axes<double> axes{
                matrix_of(basis), {variances, basis.cols, 1}, variances + basis.cols};
            with_step_on(options, clock, static_cast<double*>(group.state), group.slice,
                         [&](const auto& step) { read_out(step, axes, spare); });
          }};
}

}  // namespace snipe::SNIPE_TARGET
