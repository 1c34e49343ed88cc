#include "cuda/emulator.hpp"
#include "suite/fixture.hpp"

namespace snipe::test {

std::vector<Platform> platforms() {
  const auto start = [](bool reversed) {
    return [reversed] { emulator::machine = {.reverses_threads = reversed}; };
  };
  return {{"emulated", Backend::cuda, start(false)},
          {"emulated_reversed", Backend::cuda, start(true)},
          {"emulated_fused", Backend::cuda_fused, start(false)},
          {"emulated_fused_reversed", Backend::cuda_fused, start(true)}};
}

}  // namespace snipe::test
