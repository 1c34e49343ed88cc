#include <cstdlib>

#include "suite/fixture.hpp"

namespace snipe::test {

std::vector<Platform> platforms() {
  const auto force = [](const char* set) { return [set] { setenv("SNIPE_ISA", set, 1); }; };
  return {{"eigen", Backend::eigen, force("")},
          {"baseline", Backend::simd, force("baseline")},
          {"avx2", Backend::simd, force("avx2")},
          {"avx512", Backend::simd, force("avx512")}};
}

}  // namespace snipe::test
