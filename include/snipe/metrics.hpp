// Measures of subspaces. Each is given by any basis: features × rank, with independent columns.
// All throw std::invalid_argument if the columns are dependent or not finite, or if two bases
// differ in their features.
#pragma once

#include <vector>

#include "snipe/views.hpp"

namespace snipe {

/// The root mean square of the principal angles' sines: 0 for the same span, 1 for orthogonal ones.
/// There are as many angles as the lower rank, so it is also 0 if one span holds the other.
SNIPE_API double grassmann_distance(MatrixView<const double> a, MatrixView<const double> b);

/// The angles between two spans, as many as the lower rank: in radians, ascending. Accurate for
/// tiny angles too.
SNIPE_API std::vector<double> principal_angles(MatrixView<const double> a,
                                               MatrixView<const double> b);

/// (n / r) × the largest squared row of an orthonormal basis: from 1 (spread out) to n / r.
SNIPE_API double coherence(MatrixView<const double> basis);

}  // namespace snipe
