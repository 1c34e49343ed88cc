// The one suite that every back end passes, in both precisions and with each instruction set.
#pragma once

#include <gtest/gtest.h>

#include <functional>

#include "backends/gpu.hpp"
#include "core/settings.hpp"
#include "snipe/info.hpp"
#include "support/data.hpp"

namespace snipe::test {

struct Platform {
  std::string name;
  Backend backend;
  std::function<void()> enter;
};

inline std::ostream& operator<<(std::ostream& out, const Platform& platform) {
  return out << platform.name;
}

/// Each test program has its own: the CPU's, a real GPU's, or the emulated GPU's.
std::vector<Platform> platforms();

class EveryBackend : public testing::TestWithParam<std::tuple<Platform, Precision>> {
 protected:
  void SetUp() override;

  static Backend backend() { return std::get<Platform>(GetParam()).backend; }
  static Precision precision() { return std::get<Precision>(GetParam()); }
  static bool is_gpu() { return snipe::is_gpu(backend()); }

  /// The one for the precision under test.
  static double bound(double in_double, double in_float) {
    return precision() == Precision::float64 ? in_double : in_float;
  }

  /// ε of the precision under test, magnified this many times.
  static double rounding(double times) { return times * bound(0x1p-52, 0x1p-23); }

  /// The magnification in a short stream: 128 samples that each add ε, times a condition of 64.
  static constexpr double many_steps = 128 * 64;

  static Ensemble make(const Options& options, Index trackers = 1, Execution execution = {}) {
    execution.backend = backend();
    return Ensemble({options, precision(), trackers, execution});
  }

  /// A tracker that has taken all the samples.
  static Ensemble fitted(const Options& options, const Matrix& samples);

  /// Calls test(options) with each of the methods that the back end serves.
  static void for_methods(Options options, const std::function<void(const Options&)>& test,
                          const std::vector<Method>& methods = all_methods);

  static constexpr Options plain{.features = 20, .rank = 3};
  static inline const std::vector<Method> for_measured_data{Method::snipe_memory, Method::refit};
};

}  // namespace snipe::test
