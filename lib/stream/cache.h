/* Random access to the fields of a series that may be larger than memory, for those who learn from it.
 *
 * The input is read and checked once. An uncompressed file is then read in place; from anything else the
 * wanted fields are copied to a temporary file in $TMPDIR, which has no name and ends with the process. */
#ifndef SV_STREAM_CACHE_H
#define SV_STREAM_CACHE_H

#include "grid/domain.h"
#include "stream/stage.h"

typedef struct sv_cache sv_cache;

/* Reads a stage that is open and has read no step, and must outlive the cache. It keeps the fields
 * (time,y,x) that match one of the shell `patterns`, a list that ends with NULL, at the steps of the ranges.
 */
sv_cache *sv_cache_open(sv_stage *stage, const char *const *patterns, int range_count, const sv_range *ranges,
                        sv_error *error);
void sv_cache_free(sv_cache *cache);

/* The values [box.ny][box.nx] of a kept or a static field at step t, in a box within the grid. They are NaN
 * at a step that was not kept. Any number of threads may call this at once. */
int sv_cache_get(const sv_cache *cache, long t, const char *name, sv_box box, double *values,
                 sv_error *error);

/* The same from a stage: on its thread, or on any while it holds step t and is not otherwise in use. The
 * values are NaN at a step outside the series. */
int sv_stage_get_box(sv_stage *stage, long t, const char *name, sv_box box, double *values, sv_error *error);

/* Fills an empty stage with the static and kept fields in a stretch and a box, as a stage in memory that is
 * ready for a mapping function. */
int sv_cache_excerpt(const sv_cache *cache, sv_range range, sv_box box, sv_stage *excerpt, sv_error *error);

/* A CRC-32 of everything kept, static fields included. */
unsigned long sv_cache_checksum(const sv_cache *cache);

#endif
