/* A zip or tar archive, unpacked into one scratch file. No member's name ever reaches the file system. */
#ifndef SV_IO_STORAGE_BUNDLE_H
#define SV_IO_STORAGE_BUNDLE_H

#include "base/memory.h"
#include "io/storage/extent.h"

enum { SV_MOST_MEMBERS = 1 << 20, SV_LONGEST_MEMBER_NAME = 1024 };

typedef struct {
    const char *name; /* as in "folder/a.nc" */
    size_t offset, size;
    bool regular; /* rather than a link or a device */
} sv_bundle_member;

/* Start from {0}. */
typedef struct {
    sv_pool pool;
    bool open;
    int descriptor;
    size_t count;
    sv_bundle_member *members; /* by name, without folders; of two with one name, the later */
} sv_bundle;

/* Whether a file starts as zip or tar does, once it is decompressed. */
bool sv_bundle_recognise(const sv_extent *file);

/* Unpacks the whole of an open file into at most `limit` bytes. Free the archive also after a failure. */
int sv_bundle_unpack(sv_bundle *archive, const sv_extent *file, size_t limit, sv_error *error);
void sv_bundle_free(sv_bundle *archive);

/* The index of the first member whose name does not come before `name`, or else `count`. */
size_t sv_bundle_search(const sv_bundle *archive, const char *name);

/* Adds the way out to the error of a sink that was to take a compressed file. */
int sv_unpacking_failed(const sv_sink *sink, sv_error *error);

#endif
