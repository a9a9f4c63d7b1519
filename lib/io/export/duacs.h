/* A map of sea level under the names of the DUACS products (docs/currents.md). */
#ifndef SV_IO_EXPORT_DUACS_H
#define SV_IO_EXPORT_DUACS_H

#include "stream/stage.h"

/* Declares in stage->out what those products have and the stream lacks: the other of sla and adt if there is
 * an mdt, and the velocity anomalies if there is none. With `absolute`, estimate is adt. */
int sv_duacs_declare(sv_stage *stage, bool absolute, sv_error *error);

/* Puts them for step t. */
int sv_duacs_put(sv_stage *stage, bool absolute, long t, sv_error *error);

/* What a variable of stage->out is called in the file; the last two may be NULL. */
typedef struct {
    const char *name, *standard_name, *title;
} sv_file_name;
sv_file_name sv_duacs_name(const sv_header *header, bool absolute, const char *variable);

#endif
