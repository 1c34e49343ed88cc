// What each CPU build of the kernels exports.
#pragma once

#include "snipe/views.hpp"
#include "tracker/job.hpp"

namespace snipe {

/// The kernels for one precision and layout. Each call works on one group.
struct EntryPoints {
  int lanes;  ///< Trackers in a group.
  Footprint (*footprint)(const Options&, const Slice*);
  /// Takes the samples, or flushes if there are none. Returns the new clock.
  Clock (*feed)(const Options&, const Group&, Clock, const Samples*);
  void (*run_trials)(const Options&, const Trials&, Group, double* records);
};

struct DenseAlgebra {
  /// out = a b, or out += a b. No bit of a row of `out` depends on the other rows.
  void (*multiply)(MatrixView<double> out, MatrixView<const double> a, MatrixView<const double> b,
                   bool adds);
  /// `solve_packed` in place: the solutions replace `rhs`, and any inverses the Gram matrices.
  void (*solve)(MatrixView<double> grams, const double* prior, MatrixView<double> rhs, bool inverts,
                double* scratch);
  /// One tracker's axes, from a group that has only its state and scratch. After the variances
  /// comes their total, for a model of the whole stream.
  void (*read_out)(const Options&, const Clock&, const Group&, MatrixView<double> basis,
                   double* variances);
  /// The first of two such groups takes in the rows of the second, which is used up. Their method
  /// must be one of the whole stream.
  void (*merge)(const Options&, const Clock&, const Group& first, const Group& second);
  /// A method whose model has samples lets them go. Feature i had counts[i] values in the window,
  /// and its origin has just moved by shifts[i] units.
  void (*drop_window)(const Options&, const Clock&, const Group&, double* counts, double* shifts);
  /// The first columns of a `LeadingTurn`, for the transpose of the rows of `upper` and `lower`, in
  /// which each feature has its gain.
  void (*leading_turn)(MatrixView<double> out, MatrixView<const double> upper,
                       MatrixView<const double> lower, const double* gains, const Slice&,
                       double* scratch);
};

enum class Layout { packed, alone };

// clang-format off
namespace baseline { EntryPoints entry_points(Precision, Layout); DenseAlgebra dense_algebra(); }
namespace avx2 { EntryPoints entry_points(Precision, Layout); DenseAlgebra dense_algebra(); }
namespace avx512 { EntryPoints entry_points(Precision, Layout); DenseAlgebra dense_algebra(); }
// clang-format on

}  // namespace snipe
