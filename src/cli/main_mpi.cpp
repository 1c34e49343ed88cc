#include "cli/commands.hpp"
#include "snipe/mpi.hpp"

int main(int count, char** arguments) {
  int provided = 0;
  MPI_Init_thread(&count, &arguments, MPI_THREAD_FUNNELED, &provided);
  const int status = snipe::cli::run(count, arguments, snipe::mpi_team(MPI_COMM_WORLD));
  MPI_Finalize();
  return status;
}
