/* The one rule for every output (docs/files.md), applied before the work:
 *
 * - No output is, holds or lies in an input or another output, by any path or link.
 * - A file that the user names is replaced, unless it is write-protected.
 * - One that we name, or a folder, is replaced only if we wrote all of it, or under --force. */
#ifndef SV_BASE_FILES_H
#define SV_BASE_FILES_H

#include "base/memory.h"

typedef enum {
    SV_FILE_INPUT,      /* a file, a folder with all below it, or a part of an archive */
    SV_FILE_REDIRECTED, /* an output that the shell has opened; it may lie in an input's folder */
    SV_FILE_NAMED,      /* an output that the user has named */
    SV_FILE_IMPLIED,    /* one that we have named, and seal */
    SV_FILE_STORE,      /* a folder that is written whole, and sealed */
    SV_FILE_WORK        /* a folder that is kept between runs; ours if it holds SV_WORK_MARK */
} sv_file_use;

#define SV_WORK_MARK ".keys"

typedef struct {
    const char *path;
    const char *name; /* in messages */
    sv_file_use use;
} sv_file;

/* All that one run reads and writes. Start from {0}, and free the pool. */
typedef struct {
    sv_pool pool;
    int count;
    sv_file *items;
} sv_files;

/* Copies the path. NULL and "-" are no files. A lack of memory shows in sv_files_check. */
void sv_files_add(sv_files *files, const char *path, sv_file_use use);

/* Adds standard input and output, where they are regular files. */
void sv_files_add_standard(sv_files *files);

int sv_files_check(const sv_files *files, bool force, sv_error *error);

/* The part of that which concerns one output alone. Repeat it where hours may have passed. */
int sv_file_check_replaceable(const char *path, sv_file_use use, bool force, sv_error *error);

#endif
