// Views between Eigen's matrices and ours. Nothing is copied. Samples are rows: for a matrix whose
// samples are columns, pass snipe::view(matrix).transposed().
#pragma once

#include <Eigen/Core>
#include <type_traits>

#include "snipe/views.hpp"

namespace snipe {

/// Our view of an Eigen matrix, a map or a block, which must outlive the view.
template <class Dense>
auto view(Dense&& matrix) {
  return MatrixView<std::remove_pointer_t<decltype(matrix.data())>>{
      matrix.data(), matrix.rows(), matrix.cols(), matrix.rowStride(), matrix.colStride()};
}

/// An Eigen::Map of a view, or of one of our matrices.
template <class T>
auto as_eigen(MatrixView<T> matrix) {
  using Plain = Eigen::Matrix<std::remove_const_t<T>, Eigen::Dynamic, Eigen::Dynamic>;
  using Stride = Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>;
  return Eigen::Map<std::conditional_t<std::is_const_v<T>, const Plain, Plain>, 0, Stride>(
      matrix.data, matrix.rows, matrix.cols, Stride(matrix.col_step, matrix.row_step));
}

inline auto as_eigen(const Matrix& matrix) { return as_eigen(matrix.view()); }
void as_eigen(Matrix&&) = delete;  // the map would outlive it

}  // namespace snipe
