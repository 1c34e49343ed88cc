// How much of each candidate's fill a hole gets, and how far its deviation must be widened. Both
// are learnt from hidden cells, and depend on the column and on the depth in the gap.
#pragma once

#include <array>

#include "core/bytes.hpp"
#include "tables/series/gaps.hpp"

namespace snipe::tables {

/// A number for each candidate.
using ByCandidate = std::array<double, 4>;
enum Candidate : std::size_t { column_mean, interpolation, without_time, with_time };
inline constexpr std::array candidate_names{"column mean", "interpolation", "without time",
                                            "with time"};

/// A hidden cell. Its numbers are in its column's spreads.
struct Probe {
  Place place;
  ByCandidate errors;
  double deviation;  ///< That the model with time claimed.
  bool in_odd_half;  ///< What is learnt from one half of the probes is checked on the other.
};

class Blend {
 public:
  /// Least squares over shares that are not negative and sum to 1. Without evidence, all goes to
  /// the last of the candidates.
  Blend(std::span<const Probe> probes, Index features, const std::vector<Candidate>& candidates);
  Blend(Index features, ByteReader& reader);
  void write(ByteWriter& writer) const;

  /// From these errors of the probes, so that 95% of the true values lie within 1.96 deviations.
  void calibrate(std::span<const Probe> probes, std::span<const double> errors);

  [[nodiscard]] ByCandidate shares(const Place& place) const;
  [[nodiscard]] double mixed(const Place& place, const ByCandidate& values) const;
  [[nodiscard]] double widening(const Place& place) const;

 private:
  void fit(std::span<const Probe> probes, std::span<const double> weights,
           const std::vector<Candidate>& candidates);

  Matrix shares_;  ///< A row for each column and knot.
  std::vector<double> column_widening_;
  std::vector<double> knot_widening_;
};

}  // namespace snipe::tables
