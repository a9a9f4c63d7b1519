#include "netcdf/paths.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/text.h"

enum { DEEPEST_FOLDER = 8 };

typedef struct {
    sv_pool *pool;
    sv_origin *origins;
    int count;
} listing;

static bool is_folder(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

static int add_file(listing *list, const char *path, double noise, sv_error *error)
{
    if (list->count == SV_MOST_FILES)
        return sv_fail(error, "more than the limit of %d files; import them in parts", SV_MOST_FILES);
    sv_origin origin = {.path = sv_pool_text(list->pool, path), .noise = noise};
    list->origins = sv_pool_grow(list->pool, list->origins, (size_t)list->count, sizeof origin);
    if (!origin.path || !list->origins)
        return sv_fail_memory(error);
    list->origins[list->count++] = origin;
    return 0;
}

static int add_folder(listing *list, const char *folder, double noise, int depth, sv_error *error)
{
    struct dirent **entries;
    int count = scandir(folder, &entries, NULL, alphasort), status = 0;
    if (count < 0)
        return sv_fail(error, "%s: cannot open: %s", folder, strerror(errno));
    for (int i = 0; i < count; i++) {
        char path[PATH_MAX];
        const char *name = entries[i]->d_name;
        snprintf(path, sizeof path, "%s%s%s", folder, folder[strlen(folder) - 1] == '/' ? "" : "/", name);
        if (!status && *name != '.' && is_folder(path))
            status = depth < DEEPEST_FOLDER ? add_folder(list, path, noise, depth + 1, error) : 0;
        else if (!status &&
                 (fnmatch("[!.]*.nc", name, FNM_CASEFOLD) == 0 || fnmatch("[!.]*.nc[34]", name, 0) == 0))
            status = add_file(list, path, noise, error);
        free(entries[i]);
    }
    free((void *)entries);
    return status;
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
    int index;
} identity;

static int by_identity(const void *left, const void *right)
{
    const identity *a = left, *b = right;
    if (a->device != b->device)
        return a->device < b->device ? -1 : 1;
    return (a->inode > b->inode) - (a->inode < b->inode);
}

/* Observations that came twice would pass for twice as sure. */
static int refuse_repeats(const listing *list, sv_error *error)
{
    identity *files = SV_NEW(list->pool, identity, list->count);
    size_t count = 0;
    if (!files)
        return sv_fail_memory(error);
    for (int i = 0; i < list->count; i++) {
        struct stat status;
        if (stat(list->origins[i].path, &status) == 0)
            files[count++] = (identity){status.st_dev, status.st_ino, i};
    }
    qsort(files, count, sizeof *files, by_identity);
    for (size_t i = 1; i < count; i++)
        if (by_identity(&files[i - 1], &files[i]) == 0)
            return sv_fail(error, "%s and %s are the same file; name it once",
                           list->origins[files[i - 1].index].path, list->origins[files[i].index].path);
    return 0;
}

int sv_paths_list(const sv_request *request, sv_origin **origins, sv_pool *pool, sv_error *error)
{
    listing list = {.pool = pool};
    for (int i = 0; i < request->path_count; i++) {
        const char *path = request->paths[i];
        const int before = list.count;
        double noise;
        if (noise_by_position(request, i, &noise, error) ||
            (is_folder(path) ? add_folder(&list, path, noise, 0, error)
                             : add_file(&list, path, noise, error)))
            return -1;
        if (list.count == before)
            return sv_fail(error, "%s: the folder holds no file named *.nc; name the files themselves", path);
    }
    for (int i = 0; request->noise && strchr(request->noise, '=') && i < list.count; i++)
        if (noise_by_name(request->noise, &list.origins[i], error))
            return -1;
    *origins = list.origins;
    return refuse_repeats(&list, error) ? -1 : list.count;
}
