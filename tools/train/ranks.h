/* Training on several processes that mpirun or srun started together. */
#ifndef TOOLS_TRAIN_RANKS_H
#define TOOLS_TRAIN_RANKS_H

#include "base/error.h"
#include "base/peers.h"

/* Sets the peers; a process that was started alone touches no MPI. */
int ranks_join(sv_peers *peers, sv_error *error);

/* A launcher gives its standard input to the first rank, which hands it to the others. */
int ranks_share_input(const sv_peers *peers, sv_error *error);

/* A stream is not written to a terminal. If the launcher's is only a way to a file or a pipe, the first of
 * these sets `terminal` to it and puts a temporary file in its place; the second copies that file, unless it
 * is -1. */
int ranks_divert_output(const sv_peers *peers, int *terminal, sv_error *error);
int ranks_deliver_output(int terminal, sv_error *error);

/* A status other than 0 stops the other ranks too, which would wait for this one for ever. */
int ranks_leave(const sv_peers *peers, int status);

#endif
