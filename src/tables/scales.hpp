// Each column's level and spread, which wild cells do not bend, and the fences beyond which a cell
// may be wild.
#pragma once

#include "tables/bounds.hpp"

namespace snipe::tables {

/// A cell further than this from its column's centre is wild, whatever lies around it.
inline constexpr double absurd_spreads = 1e9;

struct Scale {
  double centre = hole;  ///< The mean within the fences. NaN for a column that has no value.
  double spread = 0;     ///< The standard deviation there.
  Interval fences;

  [[nodiscard]] bool is_far(double x) const { return x < fences.low || x > fences.high; }
  /// NaN for a hole, and for all values of a constant column.
  [[nodiscard]] double standardised(double x) const {
    return spread > 0 ? (x - centre) / spread : hole;
  }
};

/// From a sample of the table's rows. The profile stands in for a column that the sample misses.
std::vector<Scale> measure_scales(MatrixView<const double> rows, const Profile& profile);

/// That of one column, for the given fences.
Scale scale_within(MatrixView<const double> rows, Index column, const Interval& fences);

std::vector<Scale> read_scales(ByteReader& reader, Index features);

/// Reorders the values, of which there must be some.
double quantile(std::span<double> values, double share);

}  // namespace snipe::tables
