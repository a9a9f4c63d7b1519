/* Reads a stream, checking every byte. Memory grows with the data that arrives, never with what a header
 * claims, so a hostile or damaged stream is refused cheaply. */
#ifndef SV_STREAM_READER_H
#define SV_STREAM_READER_H

#include "stream/frame.h"

typedef struct sv_reader sv_reader;

/* Opens `path` (NULL or "-": standard input) and reads the header and the static variables into `header`
 * and `statics`. Both start empty and are the caller's, to change and to free, also after a failure. */
sv_reader *sv_reader_open(const char *path, sv_header *header, sv_frame *statics, sv_error *error);
void sv_reader_free(sv_reader *reader);

/* The file's name, for messages. */
const char *sv_reader_name(const sv_reader *reader);

/* Returns 1 with the next step in `frame`; 0 after the last, once the end record is checked; or -1. */
int sv_reader_next(sv_reader *reader, sv_frame *frame, sv_error *error);

/* Reads and checks whatever is left. */
int sv_reader_drain(sv_reader *reader, sv_error *error);

/* A checksum of the records read so far. */
unsigned long sv_reader_checksum(const sv_reader *reader);

/* Where the values of a variable lie in the step last read: returns a descriptor for pread and sets
 * `offset`, or returns -1 unless the input is an uncompressed file. */
int sv_reader_locate(const sv_reader *reader, const char *name, long *offset);

/* Reads a stream of static variables only, such as a model, and checks it to its end. */
int sv_read_static(const char *path, sv_header *header, sv_frame *statics, sv_error *error);

#endif
