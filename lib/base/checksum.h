/* Checksums of bytes, files and folders. They tell a change, and are no defence against forgery. */
#ifndef SV_BASE_CHECKSUM_H
#define SV_BASE_CHECKSUM_H

#include <stddef.h>
#include <stdint.h>

/* Each of these goes on from `sum`, which starts at 0. */
uint64_t sv_checksum(uint64_t sum, const void *bytes, size_t count);
uint64_t sv_checksum_text(uint64_t sum, const char *text);

/* That of a file's first `most` bytes, or of as many as can be read. */
uint64_t sv_checksum_file(uint64_t sum, const char *path, size_t most);

/* What a file adds to the checksum of a folder, under a name such as "sd/0.0.0". */
uint64_t sv_checksum_entry(const char *name, const void *bytes, size_t count);

/* The sum of that over a folder, but for the name `except`, which may be NULL. A link in it counts by its
 * name alone. A file stands for a folder that holds it under the name "". */
uint64_t sv_checksum_tree(const char *path, const char *except);

/* Tells whether anything at or under `path` has changed, without reading it. Beside names, sizes and dates it
 * covers the inodes and their times of change, which no copy preserves. It follows links. */
uint64_t sv_checksum_stamp(uint64_t sum, const char *path);

#endif
