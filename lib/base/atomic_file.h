/* A file that appears under its name whole or not at all: write to a neighbour, then rename it. */
#ifndef SV_BASE_ATOMIC_FILE_H
#define SV_BASE_ATOMIC_FILE_H

#include <limits.h>
#include <stdbool.h>

#include "base/error.h"

typedef struct {
    const char *path;
    char temporary[PATH_MAX]; /* open and write this one; empty once committed or discarded */
    bool direct;              /* `path` is a pipe or a device, which is written as it is */
} sv_atomic_file;

int sv_atomic_begin(sv_atomic_file *file, const char *path, sv_error *error);

/* Syncs and renames the temporary file, which the caller has closed. */
int sv_atomic_commit(sv_atomic_file *file, sv_error *error);

/* Removes the temporary file, unless it was committed. */
void sv_atomic_discard(sv_atomic_file *file);

#endif
