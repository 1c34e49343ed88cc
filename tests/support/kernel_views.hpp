// The tests' matrices, as the kernels take them.
#pragma once

#include "common/matrix.hpp"
#include "snipe/views.hpp"

namespace snipe::test {

inline portable::Matrix<double> for_kernels(Matrix& a) {
  return {a.data(), a.rows(), a.cols(), a.cols(), 1};
}

}  // namespace snipe::test
