/* A team from an MPI communicator. Only this header calls MPI, so the library suits any
 * implementation. */
#ifndef SNIPE_SNIPE_MPI_H
#define SNIPE_SNIPE_MPI_H

#include <mpi.h>

#include "snipe/team.h"

/* MPI counts in int, so a message goes in pieces of at most this many bytes. */
#ifndef SNIPE_MPI_PIECE
#define SNIPE_MPI_PIECE (1 << 30)
#endif

/* A handle is an integer or a pointer. MPI 5's standard ABI has no Fortran handles in C. */
static inline MPI_Comm snipe_mpi_communicator_(intptr_t context) {
  return (MPI_Comm)context; /* NOLINT(performance-no-int-to-ptr) */
}

static inline int snipe_mpi_piece_(size_t left, size_t unit) {
  return (int)(left < SNIPE_MPI_PIECE / unit ? left : SNIPE_MPI_PIECE / unit);
}

static inline int snipe_mpi_all_gather_(intptr_t context, const void* mine, void* all,
                                        size_t bytes) {
  int failed = 0;
  for (size_t done = 0; done < bytes && !failed;) {
    const int count = snipe_mpi_piece_(bytes - done, 1);
    MPI_Datatype piece = MPI_DATATYPE_NULL;
    MPI_Datatype spaced = MPI_DATATYPE_NULL; /* The processes' pieces land `bytes` apart. */
    MPI_Type_contiguous(count, MPI_BYTE, &piece);
    MPI_Type_create_resized(piece, 0, (MPI_Aint)bytes, &spaced);
    MPI_Type_commit(&spaced);
    failed = MPI_Allgather((const char*)mine + done, count, MPI_BYTE, (char*)all + done, 1, spaced,
                           snipe_mpi_communicator_(context)) != MPI_SUCCESS;
    MPI_Type_free(&spaced);
    MPI_Type_free(&piece);
    done += (size_t)count;
  }
  return failed;
}

static inline int snipe_mpi_all_reduce_(intptr_t context, double* values, size_t count,
                                        int largest) {
  int failed = 0;
  for (size_t done = 0; done < count && !failed;) {
    const int piece = snipe_mpi_piece_(count - done, sizeof(double));
    failed =
        MPI_Allreduce(MPI_IN_PLACE, values + done, piece, MPI_DOUBLE, largest ? MPI_MAX : MPI_SUM,
                      snipe_mpi_communicator_(context)) != MPI_SUCCESS;
    done += (size_t)piece;
  }
  return failed;
}

static inline int snipe_mpi_pass_(intptr_t context, const void* sent, size_t sent_bytes, int to,
                                  void* received, size_t received_bytes, int from) {
  MPI_Comm own = MPI_COMM_NULL; /* None of the caller's receives can match on a duplicate. */
  if (MPI_Comm_dup(snipe_mpi_communicator_(context), &own) != MPI_SUCCESS) return 1;
  int failed = 0;
  for (size_t put = 0, got = 0; (put < sent_bytes || got < received_bytes) && !failed;) {
    const int out = snipe_mpi_piece_(sent_bytes - put, 1);
    const int in = snipe_mpi_piece_(received_bytes - got, 1);
    failed = MPI_Sendrecv((const char*)sent + put, out, MPI_BYTE,
                          out > 0 && to >= 0 ? to : MPI_PROC_NULL, 0, (char*)received + got, in,
                          MPI_BYTE, in > 0 && from >= 0 ? from : MPI_PROC_NULL, 0, own,
                          MPI_STATUS_IGNORE) != MPI_SUCCESS;
    put += (size_t)out;
    got += (size_t)in;
  }
  MPI_Comm_free(&own);
  return failed;
}

/* The team of a communicator's processes. It is collective. The communicator must outlive all that
 * is given the team. */
static inline snipe_team snipe_mpi_team(MPI_Comm communicator) {
  snipe_team team = {0,
                     1,
                     0,
                     (intptr_t)communicator,
                     snipe_mpi_all_gather_,
                     snipe_mpi_all_reduce_,
                     snipe_mpi_pass_};
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_rank(communicator, &team.rank);
  MPI_Comm_size(communicator, &team.size);
  MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, team.rank, MPI_INFO_NULL, &node);
  MPI_Comm_rank(node, &team.rank_on_node);
  MPI_Comm_free(&node);
  return team;
}

#endif
