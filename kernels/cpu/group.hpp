// The entry points, for any kind of block and any stages.
#pragma once

#include "cpu/entry_points.hpp"
#include "methods/stream.hpp"
#include "trials/trial.hpp"

namespace snipe::SNIPE_TARGET {

template <class Block, class Stages>
EntryPoints make_entry_points() {
  return {lanes<typename Block::Value>, [](const Options& o) { return footprint<Block>(o); },
          [](const Options& options, const Group& group, Clock clock, const Samples* samples) {
            return feed<Block, Stages>(options, group, clock, samples);
          },
          [](const Options& options, const Trials& trials, const Group& group, double* records) {
            Trial<Block, Stages> trial(options, trials, group, records);
            run_trial(options, trials, trial);
          }};
}

}  // namespace snipe::SNIPE_TARGET
