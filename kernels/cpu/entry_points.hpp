// What each CPU build of the kernels exports.
#pragma once

#include "methods/job.hpp"

namespace snipe {

/// The kernels for one precision and layout. Each call works on one group.
struct EntryPoints {
  int lanes;  ///< Trackers in a group. A group of one has a sparse window.
  Footprint (*footprint)(const Options&);
  /// Takes the samples, or flushes if there are none. Returns the new clock.
  Clock (*feed)(const Options&, const Group&, Clock, const Samples*);
  void (*run_trials)(const Options&, const Trials&, const Group&, double* records);
};

enum class Layout { packed, alone };

// clang-format off
namespace baseline { EntryPoints entry_points(Precision precision, Layout layout); }
namespace avx2 { EntryPoints entry_points(Precision precision, Layout layout); }
namespace avx512 { EntryPoints entry_points(Precision precision, Layout layout); }
// clang-format on

}  // namespace snipe
