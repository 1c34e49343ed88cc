// GROUSE with the greedy step, and PETRELS with a discount of 0.98, as their papers state them.
// Usage: PEER FEATURES RANK OBSERVED SAMPLES TRIALS grouse|petrels. Prints the mean final distance.

#include "trials.hpp"

namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

MatrixXd orthonormal(const MatrixXd& a) {
  return a.householderQr().householderQ() * MatrixXd::Identity(a.rows(), a.cols());
}

double trial(Dice& dice, int n, int r, int samples, bool is_grouse) {
  constexpr double discount = 0.98;
  MatrixXd truth(n, r);
  MatrixXd estimate(n, r);
  dice.fill(truth);
  dice.fill(estimate);
  truth = orthonormal(truth);
  estimate = orthonormal(estimate);
  std::vector<MatrixXd> precisions(is_grouse ? 0 : n, 100 * MatrixXd::Identity(r, r));
  std::vector<int> features(n);
  MatrixXd scores(r, 1);
  MatrixXd gathered(n, r);
  MatrixXd normal(r, r);
  VectorXd residual(n);
  VectorXd towards(n);
  VectorXd w(r);
  VectorXd pushed(r);
  Eigen::LDLT<MatrixXd> factors(r);
  for (int seen = 0; seen < samples; ++seen) {
    dice.fill(scores);
    const int m = dice.choose(features);
    if (m <= r) continue;
    for (int k = 0; k < m; ++k) {
      residual[k] = truth.row(features[k]).dot(scores.col(0));
      gathered.row(k) = estimate.row(features[k]);
    }
    normal.noalias() = gathered.topRows(m).transpose() * gathered.topRows(m);
    w.noalias() = gathered.topRows(m).transpose() * residual.head(m);
    factors.compute(normal).solveInPlace(w);
    residual.head(m).noalias() -= gathered.topRows(m) * w;
    if (is_grouse) {
      const double size = w.norm();
      const double length = std::hypot(size, residual.head(m).norm());
      towards.noalias() = (1 / length - 1 / size) * estimate * w;
      for (int k = 0; k < m; ++k) towards[features[k]] += residual[k] / length;
      estimate.noalias() += towards * (w.transpose() / size);
      continue;
    }
    for (MatrixXd& p : precisions) p *= 1 / discount;
    for (int k = 0; k < m; ++k) {
      MatrixXd& p = precisions[features[k]];
      pushed.noalias() = p * w;
      const double rate = 1 / (1 + pushed.dot(w));
      estimate.row(features[k]) += rate * residual[k] * pushed.transpose();
      pushed *= std::sqrt(rate);  // keeps P symmetric
      p.noalias() -= pushed * pushed.transpose();
    }
  }
  estimate = orthonormal(estimate);
  return (estimate - truth * (truth.transpose() * estimate)).norm() / std::sqrt(r);
}

}  // namespace

int main(int count, char** arguments) {
  if (count != 7) return 2;
  const auto number = [&](int k) { return std::atoi(arguments[k]); };
  Dice dice(std::atof(arguments[3]));
  double mean = 0;
  for (int k = 0; k < number(5); ++k)
    mean += trial(dice, number(1), number(2), number(4), arguments[6][0] == 'g') / number(5);
  std::printf("%g\n", mean);
}
