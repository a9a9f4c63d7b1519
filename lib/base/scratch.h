/* Temporary files in $TMPDIR. They have no name, and so end with the process. */
#ifndef SV_BASE_SCRATCH_H
#define SV_BASE_SCRATCH_H

#include <limits.h>
#include <stddef.h>

#include "base/error.h"

/* The descriptor of a new one, or -1. */
int sv_scratch_open(sv_error *error);

/* The same with a name, for a library that takes no descriptor. The caller unlinks it as soon as it can;
 * until then sv_atomic_abandon knows it for a temporary. */
int sv_scratch_open_named(char path[PATH_MAX], sv_error *error);

/* All of `bytes`, at that place in one. */
int sv_scratch_write(int descriptor, const void *data, size_t bytes, long place, sv_error *error);
int sv_scratch_read(int descriptor, void *data, size_t bytes, long place, sv_error *error);

/* Explains errno after a failure to write or read one. */
void sv_scratch_explain(sv_error *error);
#define sv_fail_scratch(error) (sv_scratch_explain(error), -1)

#endif
