// For tests of what the host code promises about the device, which only stand-ins can show.
#pragma once

#include <cuda_runtime_api.h>
#include <gtest/gtest.h>

#include <cstdlib>

#include "cuda/emulator.hpp"
#include "snipe/sweep.hpp"
#include "support/data.hpp"

namespace snipe::test {

using emulator::machine;

inline constexpr Options small{.features = 20, .rank = 3};
inline constexpr Backend both_backends[] = {Backend::cuda, Backend::cuda_fused};

class Emulated : public testing::Test {
 protected:
  void SetUp() override {
    machine = {};
    unsetenv("SNIPE_GPU_TEAM");
  }
  void TearDown() override { EXPECT_EQ(machine.open_objects, 0) << "leaked"; }

  static Ensemble make(Backend backend, Index trackers = 4, const Options& options = small,
                       Execution execution = {}) {
    execution.backend = backend;
    return Ensemble({options, Precision::float64, trackers, execution});
  }

  void expect_as_on_the_cpu(const Ensemble& batch, Index samples = -1) const {
    Ensemble expected = make(Backend::eigen, batch.task().count, batch.options());
    feed(expected, streams, 0, samples);
    for (Index t = 0; t < batch.task().count; ++t) {
      EXPECT_LT(oracle::distance(expected.estimate(t).basis(), batch.estimate(t).basis()), 1e-9);
    }
  }

  Matrix streams = make_streams({.noise = 0.05}, 4);
};

}  // namespace snipe::test
