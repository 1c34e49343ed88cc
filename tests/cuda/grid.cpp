// Runs a kernel's threads one after another. Those that may meet at a barrier each get a fibre.

#include <boost/context/fiber.hpp>
#include <boost/context/pooled_fixedsize_stack.hpp>
#include <vector>

#include "cuda/emulator.hpp"
#include "cuda/shim.hpp"

namespace emulator {

using boost::context::fiber;

Place place;

namespace {

fiber* scheduler = nullptr;

void run_in_fibres(const std::function<void()>& thread, const std::vector<Coordinates>& order) {
  static boost::context::pooled_fixedsize_stack stacks(1 << 16);
  std::vector<fiber> fibres;
  std::vector<fiber> callers(order.size());
  fibres.reserve(order.size());
  for (fiber& caller : callers) {
    fibres.emplace_back(std::allocator_arg, stacks, [&thread, &caller](fiber&& from) {
      caller = std::move(from);
      thread();
      return std::move(caller);
    });
  }
  for (bool running = true; running;) {
    running = false;
    for (std::size_t k = 0; k < order.size(); ++k) {
      if (!fibres[k]) continue;
      place.thread = order[k];
      scheduler = &callers[k];
      fibres[k] = std::move(fibres[k]).resume();
      running = running || fibres[k];
    }
  }
  scheduler = nullptr;
}

}  // namespace

void barrier() {
  require(scheduler != nullptr, "only thread blocks of two dimensions get fibres");
  fiber* const own = scheduler;
  *own = std::move(*own).resume();
}

void run_grid(const std::function<void()>& thread, unsigned blocks, unsigned width,
              unsigned height) {
  std::vector<Coordinates> order;
  for (unsigned k = 0; k < width * height; ++k) order.push_back({k % width, k / width});
  if (machine.reverses_threads) std::reverse(order.begin(), order.end());
  for (unsigned k = 0; k < blocks; ++k) {
    place = {{}, {machine.reverses_threads ? blocks - 1 - k : k, 0}, {width, height}, {blocks, 1}};
    if (height > 1) {
      run_in_fibres(thread, order);
      continue;
    }
    for (const Coordinates& coordinates : order) {
      place.thread = coordinates;
      thread();
    }
  }
}

}  // namespace emulator
