/* Samples that arrive in any order and leave step by step. They wait in sorted runs in a nameless file under
 * TMPDIR, so memory holds one run and one step, however long the series. */
#ifndef SV_IO_IMPORT_SPOOL_H
#define SV_IO_IMPORT_SPOOL_H

#include "base/memory.h"
#include "io/values/samples.h"

/* Start from {0}. */
typedef struct {
    sv_pool pool;
    bool open;
    int descriptor;
    long total;              /* samples added */
    double earliest, latest; /* of their times */
    struct sv_run *runs;
    size_t run_count;
    sv_measurement *samples; /* the run being gathered; after sv_spool_take, what it took */
    size_t count, capacity;
} sv_spool;

void sv_spool_free(sv_spool *spool);

int sv_spool_add(sv_spool *spool, sv_measurement sample, sv_error *error);

/* Ends the adding. */
int sv_spool_seal(sv_spool *spool, sv_error *error);

/* Takes the samples with begin <= time < end, in time order. Calls must go forward in time,
 * until sv_spool_rewind. */
int sv_spool_take(sv_spool *spool, double begin, double end, sv_error *error);
void sv_spool_rewind(sv_spool *spool);

/* Orders what was taken by file, and then as measured. */
void sv_spool_order_by_file(sv_spool *spool);

#endif
