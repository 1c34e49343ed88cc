// An experiment, checked and translated for the back ends.
#pragma once

#include <string>
#include <vector>

#include "backends/backend.hpp"
#include "core/settings.hpp"
#include "snipe/sweep.hpp"

namespace snipe {

/// Checks it, and fills in the defaults.
Experiment resolve(const Experiment& experiment);

/// The record of a trial from a caller's source ends with the fingerprint of its data.
Trials plan_trials(const Experiment& experiment);

Settings settings_of(const Experiment& experiment);

/// What decides a resolved experiment's records, one "name=value" to a line.
std::string describe(const Experiment& experiment);

/// A source that points of a grid are known to share. A std::function cannot tell.
struct SharedSource {
  std::shared_ptr<const std::function<Stream(Index)>> source;

  Stream operator()(Index trial) const { return (*source)(trial); }
};

/// For each resolved experiment, the first of the grid that has the same outcome.
std::vector<std::size_t> first_alike(const std::vector<Experiment>& grid);

/// A setting's name, and the values that it takes in a grid.
struct Axis {
  std::string name;
  std::vector<std::string> values;
};

/// Copies of `base` with every combination of the axes' values. The last axis varies fastest.
/// Settings such as the back end, which have one value for all, go into `execution`.
std::vector<Experiment> make_grid(const Experiment& base, const std::vector<Axis>& axes,
                                  Execution& execution);

}  // namespace snipe
