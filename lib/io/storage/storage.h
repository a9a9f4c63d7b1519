/* Files by their paths, where an archive counts as a folder: "2020.tar/jan/a.nc.gz" (docs/archives.md).
 * Errors leave naming the path to the caller. */
#ifndef SV_IO_STORAGE_STORAGE_H
#define SV_IO_STORAGE_STORAGE_H

#include <limits.h>
#include <stdio.h>

#include "io/storage/bundle.h"

enum { SV_KEPT_ARCHIVES = 16 };

/* The archives that were last unpacked. Start from {0}. */
typedef struct sv_storage {
    struct {
        sv_bundle contents;
        const char *path;
        size_t packed_size;
    } archives[SV_KEPT_ARCHIVES];
    int next;
} sv_storage;

void sv_storage_free(sv_storage *storage);

/* SV_OTHER_ENTRY is a pipe, a device, or a link in an archive. */
typedef enum { SV_NO_ENTRY, SV_FILE_ENTRY, SV_FOLDER_ENTRY, SV_OTHER_ENTRY } sv_entry_kind;

/* What is at `path`, or -1. An archive itself is a file here. */
int sv_storage_kind(sv_storage *storage, const char *path, sv_error *error);

/* Whether `path` is a zip or tar archive that lies in no other. A spreadsheet is not. */
bool sv_storage_is_archive(const char *path);

/* The paths of what a folder or an archive holds, sorted. Returns their number; they belong to `pool`. */
long sv_storage_list(sv_storage *storage, const char *folder, const char ***paths, sv_pool *pool,
                     sv_error *error);

/* The bytes of a file as they are. Returns 1, and the caller closes the descriptor; 0 if there is no such
 * file; or -1. */
int sv_storage_open(sv_storage *storage, const char *path, sv_extent *extent, sv_error *error);

/* A name under which a library finds the file's bytes decompressed: `path`, or that of a scratch file. An
 * archive of one file stands for that file. Release it also after a failure; what was opened stays open. */
typedef struct {
    char path[PATH_MAX];
    int scratch; /* a descriptor, or -1 */
} sv_plain_file;
int sv_storage_fetch(sv_storage *storage, const char *path, sv_plain_file *file, sv_error *error);
void sv_storage_release(sv_plain_file *file);

/* The same, open for reading. A pipe is read as it is. */
FILE *sv_storage_stream(sv_storage *storage, const char *path, sv_error *error);

/* Copies the first `size` of those bytes. False if there are not that many. */
bool sv_storage_peek(sv_storage *storage, const char *path, void *start, size_t size);

#endif
