// A program of its own, because it replaces the allocator.

#include <gtest/gtest.h>

#include "snipe/snipe.hpp"
#include "support/data.hpp"

namespace {

thread_local long allocations = 0;

}  // namespace

void* operator new(std::size_t bytes) {
  ++allocations;
  void* const memory = std::malloc(bytes);
  return memory != nullptr ? memory : throw std::bad_alloc();
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*bytes*/) noexcept { std::free(memory); }

namespace snipe::test {

TEST(Host, AnUpdateDoesNotAllocate) {
  for (const Matrix& samples : {make_data({.samples = 200, .noise = 0.1}).samples,
                                make_data({70'000, 3, 7, 1, 0.001}).samples}) {
    for (const Method method : all_methods) {
      const long at_first = allocations;
      Tracker<double> tracker(
          {.features = samples.cols(), .rank = 3, .method = method, .center = true},
          {.threads = 1});
      const long when_built = allocations;
      tracker.update(samples);
      tracker.flush();
      EXPECT_EQ(allocations - when_built, 0);
      EXPECT_GT(when_built, at_first);
    }
  }
}

}  // namespace snipe::test
