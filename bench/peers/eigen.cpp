// The yardstick: LDLT on the observed rows, and JacobiSVD.

#include "trials.hpp"

struct Textbook {
  Textbook(int n, int r) : normal(r, r), factors(r), svd(n, 2 * r, Eigen::ComputeThinU) {}

  const Eigen::VectorXd& least_squares(const Eigen::MatrixXd& a, const Eigen::VectorXd& y,
                                       int rows) {
    normal.noalias() = a.topRows(rows).transpose() * a.topRows(rows);
    solution.noalias() = a.topRows(rows).transpose() * y.head(rows);
    factors.compute(normal).solveInPlace(solution);
    return solution;
  }

  void leading_vectors(const Eigen::MatrixXd& block, Eigen::MatrixXd& out) {
    out = svd.compute(block).matrixU().leftCols(out.cols());
  }

  Eigen::MatrixXd normal;
  Eigen::VectorXd solution;
  Eigen::LDLT<Eigen::MatrixXd> factors;
  Eigen::JacobiSVD<Eigen::MatrixXd> svd;
};

int main(int count, char** arguments) { return run_trials<Textbook>(count, arguments); }
