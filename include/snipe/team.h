/* Processes that work together, for C. snipe/snipe_mpi.h makes a team from a communicator. */
#ifndef SNIPE_TEAM_H
#define SNIPE_TEAM_H

#include <stddef.h>
#include <stdint.h>

/* The members are those of snipe::Team. Each function gets `context`, and returns 0 on success. */
typedef struct snipe_team {
  int rank;
  int size;
  int rank_on_node;
  intptr_t context;
  int (*all_gather)(intptr_t context, const void* mine, void* all, size_t bytes);
  int (*all_reduce)(intptr_t context, double* values, size_t count, int largest);
  int (*pass)(intptr_t context, const void* sent, size_t sent_bytes, int to, void* received,
              size_t received_bytes, int from);
} snipe_team;

#endif
