// Learns the two patterns in a stream of twelve sensors with dropouts, and prints the basis.

#include <cmath>
#include <cstdio>
#include <snipe/snipe.hpp>
#include <vector>

double reading(int time, int sensor) {
  if ((time * time + 7 * time * sensor + sensor) % 11 < 3) return NAN;
  return 2 * std::sin(sensor) * std::cos(time) + std::cos(2 * sensor) * std::sin(0.7 * time) +
         0.01 * std::sin(time * sensor);
}

int main() {
  snipe::Tracker<double> tracker({.features = 12, .rank = 2});
  std::vector<double> sample(12);
  for (int time = 1; time <= 202; ++time) {
    for (int sensor = 1; sensor <= 12; ++sensor) sample[sensor - 1] = reading(time, sensor);
    tracker.update(sample);
  }
  tracker.flush();

  const snipe::Matrix basis = tracker.basis();
  for (int i = 0; i < 12; ++i) std::printf("%16.12f%16.12f\n", basis(i, 0), basis(i, 1));
}
