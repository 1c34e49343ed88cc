// One tracker's state in double, with the scratch that the kernels need to change it on the host.
#pragma once

#include "backends/host_memory.hpp"
#include "backends/state_layout.hpp"
#include "methods/methods.hpp"

namespace snipe {

class HostTracker {
 public:
  HostTracker(const Options& options, std::span<const double> values)
      : sizes_(portable::footprint<portable::Block<double>>(options)),
        scratch_(sizes_.scratch * Index{sizeof(double)}),
        state_(sizes_.state * Index{sizeof(double)}),
        options_(options) {
    std::ranges::copy(values, state().begin());
  }

  [[nodiscard]] std::span<double> state() const {
    return {reinterpret_cast<double*>(state_.data()), static_cast<std::size_t>(sizes_.state)};
  }
  [[nodiscard]] std::span<double> state_in_use() const {
    return state().first(
        StateLayout(options_).in_use(state(), options_.features).size(options_.features));
  }
  [[nodiscard]] Group group() const {
    return {.state = state_.data(), .scratch = scratch_.data(), .scratch_size = sizes_.scratch};
  }

 private:
  Footprint sizes_;
  HostMemory scratch_;
  HostMemory state_;
  Options options_;
};

}  // namespace snipe
