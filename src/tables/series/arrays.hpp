// Eigen's view of rows that are stored one after another.
#pragma once

#include <Eigen/Core>
#include <type_traits>

#include "snipe/views.hpp"

namespace snipe::tables {

template <class T>
auto array_of(T* data, Index size) {
  using Array = std::conditional_t<std::is_const_v<T>, const Eigen::ArrayXd, Eigen::ArrayXd>;
  return Eigen::Map<Array>(data, size);
}

inline auto array_of(std::vector<double>& a) { return array_of(a.data(), std::ssize(a)); }
inline auto array_of(const std::vector<double>& a) { return array_of(a.data(), std::ssize(a)); }

template <class T>
auto row_of(MatrixView<T> a, Index j) {
  return array_of(&a(j, 0), a.cols);
}

inline auto row_of(Matrix& a, Index j) { return row_of(a.view(), j); }
inline auto row_of(const Matrix& a, Index j) { return row_of(a.view(), j); }

}  // namespace snipe::tables
