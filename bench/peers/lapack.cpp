// dsyrk and dposv on the observed rows, and dgesvd, with no allocation in the loop.

#include <cblas.h>

#include "trials.hpp"

// After Eigen, whose templates have a parameter named like C's macro I.
#include <lapacke.h>

struct Lapack {
  Lapack(int features, int rank)
      : n(features), r(rank), normal(r, r), solution(r), values(2 * r), work(64 * (n + r * r)) {}

  const Eigen::VectorXd& least_squares(const Eigen::MatrixXd& a, const Eigen::VectorXd& y,
                                       int rows) {
    cblas_dsyrk(CblasColMajor, CblasLower, CblasTrans, r, rows, 1, a.data(), n, 0, normal.data(),
                r);
    cblas_dgemv(CblasColMajor, CblasTrans, rows, r, 1, a.data(), n, y.data(), 1, 0, solution.data(),
                1);
    if (LAPACKE_dposv_work(LAPACK_COL_MAJOR, 'L', r, 1, normal.data(), r, solution.data(), r) != 0)
      solution.setZero();
    return solution;
  }

  void leading_vectors(Eigen::MatrixXd& block, Eigen::MatrixXd& out) {
    LAPACKE_dgesvd_work(LAPACK_COL_MAJOR, 'O', 'N', n, 2 * r, block.data(), n, values.data(),
                        nullptr, 1, nullptr, 1, work.data(), static_cast<int>(work.size()));
    out = block.leftCols(r);
  }

  int n;
  int r;
  Eigen::MatrixXd normal;
  Eigen::VectorXd solution;
  Eigen::VectorXd values;
  Eigen::VectorXd work;
};

int main(int count, char** arguments) { return run_trials<Lapack>(count, arguments); }
