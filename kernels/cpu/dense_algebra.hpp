// The kernels that the core and the table layer borrow, behind types that every instruction set
// shares.
#pragma once

#include "cpu/entry_points.hpp"
#include "cpu/lanes.hpp"
#include "cpu/large_product.hpp"
#include "methods/methods.hpp"

namespace snipe::SNIPE_TARGET {

SNIPE_INLINE Matrix<double> matrix_of(const MatrixView<const double>& a) {
  return {const_cast<double*>(a.data), a.rows, a.cols, a.row_step, a.col_step};
}

SNIPE_INLINE Matrix<double> matrix_of(const MatrixView<double>& a) {
  return {a.data, a.rows, a.cols, a.row_step, a.col_step};
}

inline void merge_groups(const Options& options, const Clock& clock, const Group& first,
                         const Group& second) {
  const Views<Block<double>> other(options, clock, Methods::facts(options), second);
  with_step_on(options, clock, first, [&]<class Step>(const Step& step) {
    if constexpr (requires { &Step::merge; }) step.merge(Step(other.context));
  });
}

inline void drop_window_of(const Options& options, const Clock& clock, const Group& group,
                           double* counts, double* shifts) {
  with_step_on(options, clock, group, [&]<class Step>(const Step& step) {
    if constexpr (requires { &Step::drop_window; })
      step.drop_window({counts, options.features, 1}, {shifts, options.features, 1});
  });
}

inline void turn_of_rows(MatrixView<double> out, MatrixView<const double> upper,
                         MatrixView<const double> lower, const double* gains, const Slice& slice,
                         double* scratch) {
  struct Stack {
    Matrix<double> upper;
    Matrix<double> lower;
    const double* gains;

    void read(Matrix<double> rows, Index first) const {
      transpose(rows.left(upper.rows), upper.columns(first, rows.rows));
      transpose(rows.columns(upper.rows, lower.rows), lower.columns(first, rows.rows));
      for (Index i = 0; i < rows.rows; ++i) scale(rows.row(i), gains[first + i]);
    }
  };
  const Index m = out.rows;
  const LeadingTurn<double> found(m, scratch, Arena<double>(scratch + m, turn_scratch(128, m)));
  found.find(Features(0, &slice), out.cols, Stack{matrix_of(upper), matrix_of(lower), gains});
  copy(matrix_of(out), found.turn().left(out.cols));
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
            with_step_on(options, clock, {.state = group.state, .slice = group.slice},
                         [&](const auto& step) { read_out(step, axes, spare); });
          },
          merge_groups,
          drop_window_of,
          turn_of_rows};
}

}  // namespace snipe::SNIPE_TARGET
