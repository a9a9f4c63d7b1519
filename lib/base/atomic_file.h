/* A file or folder that appears under its name whole or not at all: write to a neighbour, then rename it. */
#ifndef SV_BASE_ATOMIC_FILE_H
#define SV_BASE_ATOMIC_FILE_H

#include <limits.h>
#include <stdbool.h>

#include "base/error.h"

/* A temporary's name ends in these, with the number of its process between them. */
#define SV_PART_PREFIX ".spdevar-"
#define SV_PART_SUFFIX ".part"

typedef struct {
    const char *path;
    char target[PATH_MAX];    /* `path`, or where it leads if it is a symbolic link */
    char temporary[PATH_MAX]; /* open and write this one; empty once committed or discarded */
    int descriptor;           /* of the temporary, by which sv_atomic_abandon finds it */
    bool direct;              /* `path` is a pipe, a device or an open descriptor, and is written as it is */
} sv_atomic_file;

/* Sets `path`, `target` and, for a descriptor, `direct`. It creates nothing. */
int sv_atomic_resolve(sv_atomic_file *file, const char *path, sv_error *error);

/* Creates the temporary, and removes those that killed processes have left for the same name. */
int sv_atomic_begin(sv_atomic_file *file, const char *path, sv_error *error);

/* The same for a folder. Committing it removes whatever has that name, so check that first. */
int sv_atomic_begin_folder(sv_atomic_file *file, const char *path, sv_error *error);

/* Syncs and renames the temporary, which the caller has closed. */
int sv_atomic_commit(sv_atomic_file *file, sv_error *error);

/* Removes the temporary, unless it was committed. */
void sv_atomic_discard(sv_atomic_file *file);

/* Removes every temporary that the process has begun, which is whatever it holds open under a name that ends
 * as they do. It is safe in a signal handler. */
void sv_atomic_abandon(void);

#endif
