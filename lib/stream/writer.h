/* Writes a stream. Until sv_writer_finish it lacks its end record, so no reader takes it for whole. */
#ifndef SV_STREAM_WRITER_H
#define SV_STREAM_WRITER_H

#include "stream/frame.h"

typedef struct sv_writer sv_writer;

/* Opens `path` (NULL or "-": standard output) and writes the header and the static variables. A frame
 * must hold the variables that the header declares, in their type; any others are left out. */
sv_writer *sv_writer_open(const char *path, bool compress, const sv_header *header, const sv_frame *statics,
                          sv_error *error);
void sv_writer_free(sv_writer *writer);

/* Writes and flushes the next step. */
int sv_writer_next(sv_writer *writer, const sv_frame *frame, sv_error *error);

int sv_writer_finish(sv_writer *writer, sv_error *error);

/* Writes a stream of static variables only, such as a model, whole or not at all. */
int sv_write_static(const char *path, bool compress, const sv_header *header, const sv_frame *statics,
                    sv_error *error);

#endif
