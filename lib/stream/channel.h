/* Bytes from or to a file or pipe, through zstd where that applies. */
#ifndef SV_STREAM_CHANNEL_H
#define SV_STREAM_CHANNEL_H

#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"

typedef struct sv_channel sv_channel;

/* A `path` of NULL or "-" is standard input or output, which must not be a terminal. Input is
 * decompressed if it starts with a zstd frame. */
sv_channel *sv_channel_open(const char *path, sv_error *error);
sv_channel *sv_channel_create(const char *path, bool compress, sv_error *error);
void sv_channel_free(sv_channel *channel);

/* The path, "standard input" or "standard output". Errors from a channel leave naming it to the caller. */
const char *sv_channel_name(const sv_channel *channel);

/* Returns the number of bytes read, which is less than `size` only at the end. */
long sv_channel_read(sv_channel *channel, void *data, size_t size, sv_error *error);

/* The descriptor and the offset of the next byte, if the input is an uncompressed file; else -1. */
int sv_channel_tell(const sv_channel *channel, long *offset);

int sv_channel_write(sv_channel *channel, const void *data, size_t size, sv_error *error);

/* Hands everything written to the system; `last` also ends the zstd frame. */
int sv_channel_flush(sv_channel *channel, bool last, sv_error *error);

#endif
