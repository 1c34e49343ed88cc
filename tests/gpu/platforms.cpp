// A real GPU: the teams that the library chooses, and a cooperative grid.

#include <cstdlib>

#include "suite/fixture.hpp"

namespace snipe::test {

std::vector<Platform> platforms() {
  const auto force = [](const char* team) { return [team] { setenv("SNIPE_GPU_TEAM", team, 1); }; };
  return {{"cuda", Backend::cuda, force("")},
          {"fused", Backend::cuda_fused, force("")},
          {"fused_block", Backend::cuda_fused, force("1x128")},
          {"grid", Backend::cuda, force("3x64")}};
}

}  // namespace snipe::test
