#include "io/import/copies.h"

#include <string.h>

typedef enum { DIFFERENT, SAME, PARTIAL } likeness;

static likeness compare_bytes(FILE *packed, FILE *plain)
{
    char a[4096], b[4096];
    for (;;) {
        const size_t whole = fread(a, 1, sizeof a, packed), part = fread(b, 1, sizeof b, plain);
        if (memcmp(a, b, SV_MIN(whole, part)) != 0 || part > whole)
            return DIFFERENT;
        if (part < whole)
            return PARTIAL;
        if (whole == 0)
            return SAME;
    }
}

static int compare_files(sv_storage *storage, const char *packed, const char *plain, sv_error *error)
{
    FILE *a = sv_storage_stream(storage, packed, error),
         *b = a ? sv_storage_stream(storage, plain, error) : NULL;
    const int found = b ? (int)compare_bytes(a, b) : sv_fail_within(error, "%s", packed);
    if (a)
        fclose(a);
    if (b)
        fclose(b);
    return found;
}

/* A folder that lacks some of the other's files, and differs in none, is a part of it. */
static int compare(sv_storage *storage, const char *packed, const char *plain, sv_error *error)
{
    const int kind = sv_storage_kind(storage, plain, error);
    if (kind < 0 || kind == SV_NO_ENTRY)
        return kind < 0 ? -1 : PARTIAL;
    if (kind != SV_FOLDER_ENTRY)
        return kind == SV_FILE_ENTRY ? compare_files(storage, packed, plain, error) : DIFFERENT;
    if (sv_storage_kind(storage, packed, error) != SV_FOLDER_ENTRY && !sv_storage_is_archive(packed))
        return DIFFERENT;
    sv_pool pool = {0};
    const char **paths;
    const long count = sv_storage_list(storage, packed, &paths, &pool, error);
    int found = count < 0 ? -1 : SAME;
    for (long i = 0; i < count && found > DIFFERENT; i++) {
        char other[2 * PATH_MAX];
        snprintf(other, sizeof other, "%s%s", plain, strrchr(paths[i], '/'));
        const int own = compare(storage, paths[i], other, error);
        found = own == SAME ? found : own;
    }
    sv_pool_free(&pool);
    return found;
}

int sv_is_unpacked_as(sv_storage *storage, const char *packed, const char *plain, sv_error *error)
{
    sv_error ignored;
    if (sv_storage_kind(storage, plain, &ignored) <= SV_NO_ENTRY)
        return 0;
    const int found = compare(storage, packed, plain, error);
    if (found == PARTIAL)
        return sv_fail(error, "%s is only a part of %s; unpack it again, or remove it", plain, packed);
    return found;
}
