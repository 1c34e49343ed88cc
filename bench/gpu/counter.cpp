#include "gpu/counter.hpp"

#include <algorithm>

#include "cuda/emulator.hpp"

namespace emulator {

namespace {

constexpr unsigned warp_size = 32;
constexpr unsigned sector = 32;

Counter* counting = nullptr;  // while a kernel runs

std::size_t keep_distinct(std::vector<std::uintptr_t>& values) {
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end()), values.end());
  return values.size();
}

}  // namespace

void Counter::access(const void* address, const void* instruction) {
  const auto at = reinterpret_cast<std::uintptr_t>(address);
  if (at - reinterpret_cast<std::uintptr_t>(&place) < sizeof place) return;  // registers, on a GPU
  step();
  if (!is_on_device(address)) return;
  Instruction& site = instructions_[instruction];
  const unsigned visit = site.visits[thread_ % warp_size]++;
  if (visit == site.requests.size()) site.requests.emplace_back();
  site.requests[visit].push_back(at);
}

void Counter::begin_launch(const Grid& grid) {
  counts.grid = grid;
  longest_ = 0;
}

void Counter::begin_threads(unsigned count) {
  steps_.assign(count, 0);
  paths_.assign(count / warp_size, 0);
}

void Counter::resume(unsigned thread) {
  thread_ = thread;
  counting = this;
}

void Counter::warp_stops(unsigned warp) {
  counting = nullptr;
  double busiest = 0;
  for (unsigned k = warp * warp_size; k < (warp + 1) * warp_size; ++k) {
    busiest = std::max(busiest, steps_[k]);
    steps_[k] = 0;
  }
  paths_[warp] += busiest;
  for (auto& [instruction, site] : instructions_) {
    for (std::vector<std::uintptr_t>& request : site.requests) {
      for (std::uintptr_t& address : request) address /= sector;
      counts.sectors += static_cast<double>(keep_distinct(request));
    }
  }
  instructions_.clear();
}

void Counter::warps_meet(unsigned first, unsigned count) {
  const auto warps = paths_.begin() + first;
  std::fill_n(warps, count, *std::max_element(warps, warps + count));
}

void Counter::end_threads() {
  longest_ = std::max(longest_, *std::max_element(paths_.begin(), paths_.end()));
}

void Counter::end_launch() { counts.path += longest_; }

}  // namespace emulator

// NOLINTBEGIN(bugprone-macro-parentheses)
extern "C" void __sanitizer_cov_trace_pc() {
  if (emulator::counting != nullptr) emulator::counting->step();
}

#define HOOK(name, bytes)                                               \
  extern "C" void __sanitizer_cov_##name##bytes(const void* address) {  \
    if (emulator::counting != nullptr)                                  \
      emulator::counting->access(address, __builtin_return_address(0)); \
  }
#define HOOKS(name) HOOK(name, 1) HOOK(name, 2) HOOK(name, 4) HOOK(name, 8) HOOK(name, 16)
HOOKS(load)
HOOKS(store)
// NOLINTEND(bugprone-macro-parentheses)
