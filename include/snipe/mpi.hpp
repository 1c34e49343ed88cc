// Teams and sweeps from an MPI communicator. The library itself links no MPI.
#pragma once

#include "snipe/snipe_mpi.h"
#include "snipe/sweep.hpp"

namespace snipe {

/// The team of a communicator's processes. It is collective. The communicator must outlive the
/// team, and any tracker that is split over it.
inline Team mpi_team(MPI_Comm communicator) { return team_of(snipe_mpi_team(communicator)); }

/// A sweep whose trials the processes share. Every process passes the same grid and gets all
/// outcomes, or the same exception.
inline std::vector<Outcome> sweep(const std::vector<Experiment>& grid, MPI_Comm communicator,
                                  SweepControl control = {}) {
  control.team = mpi_team(communicator);
  return sweep(grid, control);
}

}  // namespace snipe
