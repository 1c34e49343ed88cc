// Zeroed, aligned memory whose pages cost nothing until they are touched.
#pragma once

#include <unistd.h>

#include <cstddef>
#include <cstdlib>
#include <memory>
#include <stdexcept>
#include <string>

#include "snipe/options.hpp"

namespace snipe {

inline std::string gigabytes(double bytes) {
  return std::to_string(static_cast<long long>(std::min(bytes / 1e9, 1e18)) + 1) + " GB";
}

inline double physical_memory() {
  return static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
}

/// Takes a double, since the size of an absurd request overflows an integer.
inline void require_memory(double bytes) {
  if (bytes > physical_memory()) {
    throw std::length_error("this needs about " + gigabytes(bytes) + " of memory, and there are " +
                            gigabytes(physical_memory()));
  }
}

class HostMemory {
 public:
  explicit HostMemory(Index bytes)
      : block_(std::calloc(static_cast<std::size_t>(bytes) + alignment, 1), &std::free) {
    if (!block_) {
      throw std::length_error("cannot allocate " + gigabytes(static_cast<double>(bytes)));
    }
  }

  [[nodiscard]] std::byte* data() const {
    const auto misalignment = reinterpret_cast<std::uintptr_t>(block_.get()) % alignment;
    return static_cast<std::byte*>(block_.get()) + (alignment - misalignment);
  }

 private:
  static constexpr std::size_t alignment = 64;
  std::unique_ptr<void, decltype(&std::free)> block_;
};

inline Index bytes_of(Precision precision) { return precision == Precision::float32 ? 4 : 8; }

/// One lane's numbers among interleaved ones, of either precision, seen as doubles.
struct Lane {
  void* first;
  Precision precision;
  Index step;

  double operator[](Index i) const {
    return precision == Precision::float32
               ? static_cast<double>(static_cast<float*>(first)[i * step])
               : static_cast<double*>(first)[i * step];
  }
  void set(Index i, double value) const {
    if (precision == Precision::float32) {
      static_cast<float*>(first)[i * step] = static_cast<float>(value);
    } else {
      static_cast<double*>(first)[i * step] = value;
    }
  }
};

}  // namespace snipe
