/* snipe_mpi_team for Fortran. It is linked only into a program that calls it. */

#include "snipe/snipe_mpi.h"

void snipe_fortran_mpi_team(int communicator, snipe_team* team) {
#if defined(MPI_ABI_VERSION) && MPI_ABI_VERSION > 0
  *team = snipe_mpi_team(MPI_Comm_fromint(communicator));
#else
  *team = snipe_mpi_team(MPI_Comm_f2c(communicator));
#endif
}
