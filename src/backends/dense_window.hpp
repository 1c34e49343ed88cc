// Between a dense window and the form in which windows travel.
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

inline void expand(Lane window, const SparseRows& rows, Index features) {
  for (Index j = 0; j < rows.size(); ++j) {
    for (Index i = 0; i < features; ++i) window.set(j * features + i, std::nan(""));
    for (Index k = rows.offsets[j]; k < rows.offsets[j + 1]; ++k) {
      window.set(j * features + rows.features[k], rows.values[k]);
    }
  }
}

}  // namespace snipe
