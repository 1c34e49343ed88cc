// What our own front ends need of an estimate, beyond its public interface.
#pragma once

#include <map>
#include <string>

#include "snipe/estimate.hpp"

namespace snipe {

struct EstimateAccess {
  /// Each member as numbers, by name. docs/model-format.md specifies them.
  using State = std::map<std::string, std::vector<double>>;

  static State state_of(const Estimate& estimate);
  /// Throws std::invalid_argument if the state is damaged, or of a later version.
  static Estimate from_state(const State& state);

  /// The log of the Gaussian model's density at each sample's observed entries; 0 if it has none.
  static std::vector<double> log_likelihoods(const Estimate& estimate,
                                             MatrixView<const double> samples);

 private:
  template <class AnyEstimate, class Visit>
  static void each_member(AnyEstimate& estimate, Visit visit);
};

}  // namespace snipe
