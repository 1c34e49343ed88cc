// Sweeps across MPI processes. Only this header uses MPI, so the library suits any implementation.
#pragma once

#include <mpi.h>

#include <stdexcept>

#include "snipe/sweep.hpp"

namespace snipe {

/// Collective. The communicator must outlive the team.
inline Team mpi_team(MPI_Comm communicator) {
  Team team;
  MPI_Comm_rank(communicator, &team.rank);
  MPI_Comm_size(communicator, &team.size);
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, team.rank, MPI_INFO_NULL, &node);
  MPI_Comm_rank(node, &team.rank_on_node);
  MPI_Comm_free(&node);
  team.all_gather = [communicator](const void* mine, void* all, std::size_t bytes) {
    const int count = static_cast<int>(bytes);
    if (MPI_Allgather(mine, count, MPI_BYTE, all, count, MPI_BYTE, communicator) != MPI_SUCCESS) {
      throw std::runtime_error("MPI_Allgather failed");
    }
  };
  return team;
}

/// Collective: every process passes the same grid and gets all outcomes, or the same exception.
inline std::vector<Outcome> sweep(const std::vector<Experiment>& grid, MPI_Comm communicator,
                                  SweepControl control = {}) {
  control.team = mpi_team(communicator);
  return sweep(grid, control);
}

}  // namespace snipe
