/* snipe_mpi_team for Fortran. It is linked only into a program that calls it. */

#include "snipe/snipe_mpi.h"

void snipe_fortran_mpi_team(int communicator, snipe_team* team) {
  *team = snipe_mpi_team(MPI_Comm_f2c(communicator));
}
