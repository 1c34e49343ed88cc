// Algorithm 1 on made-up data, for a peer that supplies the least squares and the SVD.
// Usage: PEER FEATURES RANK OBSERVED SAMPLES TRIALS. Prints the mean final distance.
#pragma once

#include <Eigen/Dense>
#include <cstdio>
#include <random>
#include <string>
#include <vector>

class Dice {
 public:
  explicit Dice(double observed) : bound_(static_cast<std::uint64_t>(observed * 0x1p32)) {}

  void fill(Eigen::MatrixXd& out) {
    for (double& x : out.reshaped()) x = normal_(twister_);
  }

  /// Puts the observed features first, by one multiplication each, and returns their number.
  int choose(std::vector<int>& features) {
    int count = 0;
    for (int i = 0; i < std::ssize(features); ++i) {
      lehmer_ *= 0xf1357aea2e62a9c5;
      features[count] = i;
      count += lehmer_ >> 32U < bound_ ? 1 : 0;
    }
    return count;
  }

 private:
  std::uint64_t bound_;
  std::uint64_t lehmer_ = 12345;
  std::mt19937_64 twister_;
  std::normal_distribution<double> normal_;
};

template <class Peer>
int run_trials(int count, char** arguments) {
  if (count != 6) return 2;
  const auto number = [&](int k) { return std::atoi(arguments[k]); };
  const int n = number(1);
  const int r = number(2);
  Peer peer(n, r);
  Dice dice(std::atof(arguments[3]));
  Eigen::MatrixXd truth(n, r);
  Eigen::MatrixXd scores(r, 2 * r);
  Eigen::MatrixXd whole(n, 2 * r);
  Eigen::MatrixXd filled(n, 2 * r);
  Eigen::MatrixXd gathered(n, r);
  Eigen::VectorXd y(n);
  std::vector<int> features(n);

  double mean = 0;
  for (int trial = 0; trial < number(5); ++trial) {
    dice.fill(truth);
    truth = truth.householderQr().householderQ() * Eigen::MatrixXd::Identity(n, r);
    Eigen::MatrixXd estimate(n, r);
    for (int seen = 0; seen + 2 * r <= number(4); seen += 2 * r) {
      dice.fill(scores);
      whole.noalias() = truth * scores;
      for (int j = 0; j < 2 * r; ++j) {
        const int m = dice.choose(features);
        for (int k = 0; k < m; ++k) y[k] = whole(features[k], j);
        if (seen > 0 && m >= r) {
          for (int k = 0; k < m; ++k) gathered.row(k) = estimate.row(features[k]);
          filled.col(j).noalias() = estimate * peer.least_squares(gathered, y, m);
        } else {
          filled.col(j).setZero();
        }
        for (int k = 0; k < m; ++k) filled(features[k], j) = y[k];
      }
      peer.leading_vectors(filled, estimate);
    }
    estimate -= truth * (truth.transpose() * estimate);
    mean += estimate.norm() / std::sqrt(r) / number(5);
  }
  std::printf("%g\n", mean);
  return 0;
}
