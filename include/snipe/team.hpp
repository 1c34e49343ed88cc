// Processes that work together. snipe/mpi.hpp makes a team from a communicator.
#pragma once

#include <cstddef>
#include <functional>
#include <stdexcept>

#include "snipe/team.h"

namespace snipe {

/// All processes call each function together, on the thread that called snipe.
struct Team {
  int rank = 0;
  int size = 1;
  int rank_on_node = 0;  ///< Chooses the process's GPU.
  /// Gathers `bytes` from each process into `all`, on every process, in the order of rank.
  std::function<void(const void* mine, void* all, std::size_t bytes)> all_gather = {};
  /// Replaces each value by its sum over the processes, or its largest. Sums may round
  /// differently on each. If this is empty, `all_gather` stands in.
  std::function<void(double* values, std::size_t count, bool largest)> all_reduce = {};
  /// Sends to one process and receives from one; -1 is none. Only `merge` needs it.
  std::function<void(const void* sent, std::size_t sent_bytes, int to, void* received,
                     std::size_t received_bytes, int from)>
      pass = {};
};

/// A C team as a C++ one. A function that reports a failure makes its call throw
/// std::runtime_error.
inline Team team_of(const snipe_team& given) {
  Team team{given.rank, given.size, given.rank_on_node};
  const auto wrap = [&](auto& member, auto* function) {
    if (function == nullptr) return;
    member = [function, context = given.context](auto... arguments) {
      if (function(context, arguments...) != 0)
        throw std::runtime_error("a message between processes failed");
    };
  };
  wrap(team.all_gather, given.all_gather);
  wrap(team.all_reduce, given.all_reduce);
  wrap(team.pass, given.pass);
  return team;
}

}  // namespace snipe
