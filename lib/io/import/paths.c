#include "io/import/paths.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/text.h"
#include "io/import/copies.h"
#include "io/storage/storage.h"
#include "io/text/table.h"
#include "io/values/words.h"
#include "io/zarr/store.h"

enum { DEEPEST_FOLDER = 8 };

/* Patterns for names, in either case. */
#define COMPRESSED "@(gz|gzip|bz2|bzip2|xz|lzma|lz|lz4|zst|zstd|z)"
static const char NETCDF[] = "*.@(nc|nc[34]|cdf|netcdf|h5|hdf5|he5)?(." COMPRESSED ")";
static const char TEXT[] = "*.@(csv|tsv|txt|dat|asc|xyz)?(." COMPRESSED ")";
static const char NOTES[] = "@(readme|licen[cs]e|copying|manifest|md5|sha[0-9]|checksum|changelog)*";
static const char ARCHIVE[] = "*.@(zip|tar?(." COMPRESSED ")|tgz|tbz|tbz2|txz|tzst|taz)";

typedef struct {
    const char **paths;
    size_t count;
} path_list;

typedef struct {
    sv_pool *pool;
    const sv_request *request;
    sv_storage *storage;
    sv_skipped *skipped;
    path_list files, tables; /* `tables` are the text files in the folder at hand */
    path_list archives;
} listing;

static int append(listing *list, path_list *to, const char *path, sv_error *error)
{
    if (to->count == SV_MOST_FILES)
        return sv_fail(error, "more than the limit of %d files; import them in parts", SV_MOST_FILES);
    if (!(to->paths = (const char **)sv_pool_grow(list->pool, (void *)to->paths, to->count, sizeof path)))
        return sv_fail_memory(error);
    to->paths[to->count++] = path;
    return 0;
}

/* The example is a hidden file only if no other was skipped. */
static int skip(listing *list, const char *path)
{
    sv_skipped *skipped = list->skipped;
    if (skipped->count++ == 0 || (strrchr(skipped->example, '/')[1] == '.' && strrchr(path, '/')[1] != '.'))
        skipped->example = path;
    return 0;
}

/* Whether `path` has been unpacked as `head` + `tail`, where `head` has that length; or -1. */
static int is_unpacked(listing *list, const char *path, const char *head, size_t length, const char *tail,
                       sv_error *error)
{
    char plain[2 * PATH_MAX];
    snprintf(plain, sizeof plain, "%.*s%s", (int)length, head, tail);
    return sv_is_unpacked_as(list->storage, path, plain, error);
}

/* Whether a compressed file, or one in `archive`, has been unpacked beside it already; or -1. */
static int has_plain_copy(listing *list, const char *path, const char *archive, sv_error *error)
{
    int found = 0;
    if (sv_is_like(path, "*." COMPRESSED))
        found = is_unpacked(list, path, path, (size_t)(strrchr(path, '.') - path), "", error);
    if (found || !archive)
        return found;
    const char *member = path + strlen(archive), *name = strrchr(archive, '/'), *end = strrchr(archive, '.');
    if (*member && (found = is_unpacked(list, path, archive, (size_t)(name - archive), member, error)))
        return found;
    if (sv_is_like(archive, "*.tar.*([!/.])"))
        end -= strlen(".tar");
    return is_unpacked(list, path, archive, (size_t)(end - archive), member, error);
}

static int add_unless_copy(listing *list, path_list *to, const char *path, const char *archive,
                           sv_error *error)
{
    const int copied = has_plain_copy(list, path, archive, error);
    if (copied < 0)
        return -1;
    return copied ? skip(list, path) : append(list, to, path, error);
}

static int add_folder(listing *list, const char *folder, const char *archive, int depth, sv_error *error);

/* `archive` is the one that holds `path`, if it was found in a folder. */
static int add_entry(listing *list, const char *path, const char *archive, int depth, sv_error *error)
{
    const char *name = strrchr(path, '/') + 1;
    const int kind = *name == '.' ? SV_OTHER_ENTRY : sv_storage_kind(list->storage, path, error);
    if (kind < 0)
        return sv_fail_within(error, "%s", path);
    if (kind == SV_FOLDER_ENTRY && sv_zarr_recognise(list->storage, path))
        return add_unless_copy(list, &list->files, path, archive, error);
    if (kind == SV_FOLDER_ENTRY)
        return depth < DEEPEST_FOLDER ? add_folder(list, path, archive, depth + 1, error) : skip(list, path);
    if (kind == SV_OTHER_ENTRY)
        return skip(list, path);
    const bool netcdf = sv_is_like(name, NETCDF), text = sv_is_like(name, TEXT) && !sv_is_like(name, NOTES);
    if ((netcdf || text || sv_is_like(name, ARCHIVE)) && sv_storage_is_archive(path)) {
        if (sv_zarr_recognise(list->storage, path))
            return add_unless_copy(list, &list->files, path, path, error);
        return append(list, &list->archives, path, error) ? -1 : add_folder(list, path, path, 0, error);
    }
    struct stat status;
    if (sv_is_like(name, ARCHIVE) && stat(path, &status) == 0)
        return sv_fail(
            error, "%s: is not the zip or tar archive that its name says; fetch it again, or move it away",
            path);
    if (!netcdf && !text)
        return skip(list, path);
    return add_unless_copy(list, netcdf ? &list->files : &list->tables, path, archive, error);
}

static int add_folder(listing *list, const char *folder, const char *archive, int depth, sv_error *error)
{
    const char **paths;
    const long count = sv_storage_list(list->storage, folder, &paths, list->pool, error);
    if (count < 0)
        return sv_fail_within(error, "%s", folder);
    for (long i = 0; i < count; i++)
        if (add_entry(list, paths[i], archive, depth, error))
            return -1;
    return 0;
}

/* Text beside NetCDF may be a note or a list, so it is read only if it has rows of numbers. */
static int add_table(listing *list, const char *path, bool alone, sv_error *error)
{
    if (alone)
        return append(list, &list->files, path, error);
    FILE *file = sv_storage_stream(list->storage, path, error);
    if (!file)
        return sv_fail_within(error, "%s", path);
    const bool wanted = sv_text_table_recognise(file, list->request);
    fclose(file);
    return wanted ? append(list, &list->files, path, error) : skip(list, path);
}

static int add_operand(listing *list, const char *path, sv_error *error)
{
    const size_t before = list->files.count;
    const bool archive = sv_storage_is_archive(path);
    const int kind = sv_storage_kind(list->storage, path, error);
    if (kind < 0)
        return sv_fail_within(error, "%s", path);
    if (strcmp(path, "-") == 0 || (kind != SV_FOLDER_ENTRY && !archive) ||
        sv_zarr_recognise(list->storage, path))
        return append(list, &list->files, path, error);
    list->tables = (path_list){0};
    if ((archive && append(list, &list->archives, path, error)) || add_folder(list, path, NULL, 0, error))
        return -1;
    const bool alone = list->files.count == before;
    for (size_t i = 0; i < list->tables.count; i++)
        if (add_table(list, list->tables.paths[i], alone, error))
            return -1;
    if (list->files.count == before)
        return sv_fail(
            error,
            "%s: holds no Zarr store, and no file named *.nc, *.csv or the like; name the files themselves",
            path);
    return 0;
}

static int parse_noise(const char *text, double *noise, sv_error *error)
{
    if (!sv_parse_real(text, noise) || *noise < 0 || *noise > 1e30)
        return sv_fail_usage(error, "--noise takes standard deviations from 0, not '%s'", text);
    return 0;
}

/* From a list of bare numbers: one for all, or one for each operand. */
static int noise_by_position(const sv_request *request, int operand, double *noise, sv_error *error)
{
    char item[SV_ITEM_SIZE];
    int count = 0;
    *noise = NAN;
    if (!request->noise || strchr(request->noise, '='))
        return 0;
    for (const char *list = request->noise; sv_next_item(&list, item); count++)
        if (count <= operand && parse_noise(item, noise, error))
            return -1;
    if (count != 1 && count != request->path_count)
        return sv_fail_usage(error, "--noise has %d values for %d files; give one, one for each, or TEXT=SD",
                             count, request->path_count);
    return 0;
}

/* From TEXT=SD items: the first whose text is in the path. A bare number suits any path. */
static int noise_by_name(const char *list, sv_origin *origin, sv_error *error)
{
    char item[SV_ITEM_SIZE];
    while (sv_next_item(&list, item)) {
        char *sign = strrchr(item, '=');
        if (!sign)
            return parse_noise(item, &origin->noise, error);
        *sign = '\0';
        if (strstr(origin->path, item))
            return parse_noise(sign + 1, &origin->noise, error);
    }
    return sv_fail_usage(error,
                         "%s: --noise names no part of this path; end the list with a bare SD for the rest",
                         origin->path);
}

typedef struct {
    dev_t device;
    ino_t inode;
    const char *path;
} identity;

static int by_identity(const void *left, const void *right)
{
    const identity *a = left, *b = right;
    if (a->device != b->device)
        return a->device < b->device ? -1 : 1;
    return (a->inode > b->inode) - (a->inode < b->inode);
}

/* Observations that came twice would pass for twice as sure. */
static int refuse_repeats(sv_pool *pool, const path_list *list, sv_error *error)
{
    identity *files = SV_NEW(pool, identity, list->count);
    size_t count = 0;
    if (!files)
        return sv_fail_memory(error);
    for (size_t i = 0; i < list->count; i++) {
        struct stat status;
        if (stat(list->paths[i], &status) == 0)
            files[count++] = (identity){status.st_dev, status.st_ino, list->paths[i]};
    }
    qsort(files, count, sizeof *files, by_identity);
    for (size_t i = 1; i < count; i++)
        if (by_identity(&files[i - 1], &files[i]) == 0)
            return sv_fail(error, "%s and %s are the same file; name it once", files[i - 1].path,
                           files[i].path);
    return 0;
}

int sv_paths_list(const sv_request *request, sv_origin **origins, sv_skipped *skipped, sv_pool *pool,
                  sv_error *error)
{
    listing list = {.pool = pool, .request = request, .storage = request->storage, .skipped = skipped};
    size_t count = 0;
    *origins = NULL;
    *skipped = (sv_skipped){0};
    for (int i = 0; i < request->path_count; i++) {
        double noise;
        if (noise_by_position(request, i, &noise, error) || add_operand(&list, request->paths[i], error))
            return -1;
        for (; count < list.files.count; count++) {
            if (!(*origins = sv_pool_grow(pool, *origins, count, sizeof **origins)))
                return sv_fail_memory(error);
            (*origins)[count] = (sv_origin){.path = list.files.paths[count], .noise = noise};
        }
    }
    for (size_t i = 0; request->noise && strchr(request->noise, '=') && i < count; i++)
        if (noise_by_name(request->noise, &(*origins)[i], error))
            return -1;
    return refuse_repeats(pool, &list.files, error) || refuse_repeats(pool, &list.archives, error)
               ? -1
               : (int)count;
}
