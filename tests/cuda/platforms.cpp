// Each kind of team, in both orders of threads.

#include <cstdlib>

#include "cuda/emulator.hpp"
#include "suite/fixture.hpp"

namespace snipe::test {

std::vector<Platform> platforms() {
  struct Setting {
    const char* name;
    Backend backend;
    const char* team;
    int shared_bytes;  ///< With little, most of a tracker stays in global memory.
  };
  const Setting settings[] = {{"warp", Backend::cuda, "1x32", 232'448},
                              {"block", Backend::cuda, "1x64", 3'000},
                              {"grid", Backend::cuda, "2x64", 49'152},
                              {"fused_warp", Backend::cuda_fused, "1x32", 232'448},
                              {"fused_block", Backend::cuda_fused, "1x64", 4'000}};
  std::vector<Platform> all;
  for (const Setting& setting : settings) {
    for (const bool reversed : {false, true}) {
      all.push_back(
          {std::string(setting.name) + (reversed ? "_reversed" : "_forward"), setting.backend, [=] {
             emulator::machine = {.reverses_threads = reversed,
                                  .shared_bytes = setting.shared_bytes};
             setenv("SNIPE_GPU_TEAM", setting.team, 1);
           }});
    }
  }
  return all;
}

}  // namespace snipe::test
