// Between dense rows and the forms in which samples travel.
#pragma once

#include "backends/backend.hpp"
#include "backends/host_memory.hpp"

namespace snipe {

inline SparseRows compress(Lane window, Index rows, Index features) {
  SparseRows out;
  for (Index j = 0; j < rows; ++j) {
    out.add_row(
        features, [](Index i) { return i; }, [&](Index i) { return window[j * features + i]; });
  }
  return out;
}

/// Sets the entries that sample j of a stream has. Those that a sparse one lacks stay as they are.
inline void read_row(const Samples& samples, Index j, std::span<double> row) {
  const Lane values{const_cast<void*>(samples.values), samples.precision, 1};
  if (samples.offsets != nullptr) {
    for (Index k = samples.offsets[j]; k < samples.offsets[j + 1]; ++k)
      row[samples.indices[k]] = values[k];
  } else {
    for (Index i = 0; i < std::ssize(row); ++i)
      row[i] = values[j * samples.sample_step + i * samples.feature_step];
  }
}

}  // namespace snipe
