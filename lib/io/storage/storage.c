#include "io/storage/storage.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/scratch.h"
#include "io/storage/compression.h"

/* A file may unpack to so many times its size, and any file to so many bytes. */
static const size_t MOST_RATIO = 100, ALWAYS_ALLOWED = 250000000;

/* What a path leads to. */
typedef struct {
    sv_entry_kind kind;
    const sv_bundle *archive;       /* NULL outside one */
    const char *inner;              /* the rest of the path, within the archive */
    const sv_bundle_member *member; /* of a file in it */
    size_t packed_size;             /* of the file or, if that is less, of its archive */
} location;

static size_t limit_for(size_t packed_size)
{
    return SV_MAX(MOST_RATIO * packed_size, ALWAYS_ALLOWED);
}

static int cannot_open(sv_error *error)
{
    return sv_fail(error, "cannot open: %s", strerror(errno));
}

/* Does not wait for the other end of a pipe. */
static int open_regular(const char *path, sv_extent *extent, sv_error *error)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return cannot_open(error);
    if (!S_ISREG(status.st_mode))
        return sv_fail(error, "is not a regular file");
    *extent = (sv_extent){.descriptor = open(path, O_RDONLY | O_CLOEXEC), .size = (size_t)status.st_size};
    return extent->descriptor < 0 ? cannot_open(error) : 0;
}

bool sv_storage_is_archive(const char *path)
{
    sv_extent file;
    sv_error ignored;
    if (fnmatch("*.@(xlsx|xlsm|ods|npz)", path, FNM_EXTMATCH | FNM_CASEFOLD) == 0 ||
        open_regular(path, &file, &ignored))
        return false;
    const bool found = sv_bundle_recognise(&file);
    close(file.descriptor);
    return found;
}

/* The slot that holds the archive at `path`, which is unpacked in the place of the oldest if need be; or -1.
 */
static int unpack(sv_storage *storage, const char *path, sv_error *error)
{
    for (int i = 0; i < SV_KEPT_ARCHIVES; i++)
        if (storage->archives[i].path && strcmp(storage->archives[i].path, path) == 0)
            return i;
    const int slot = storage->next;
    sv_bundle *archive = &storage->archives[slot].contents;
    sv_extent file;
    storage->next = (slot + 1) % SV_KEPT_ARCHIVES;
    storage->archives[slot].path = NULL;
    sv_bundle_free(archive);
    if (open_regular(path, &file, error))
        return -1;
    int status = sv_bundle_unpack(archive, &file, limit_for(file.size), error);
    close(file.descriptor);
    storage->archives[slot].packed_size = file.size;
    if (!status && !(storage->archives[slot].path = sv_pool_text(&archive->pool, path)))
        return sv_fail_memory(error);
    return status ? -1 : slot;
}

void sv_storage_free(sv_storage *storage)
{
    for (int i = 0; i < SV_KEPT_ARCHIVES; i++)
        sv_bundle_free(&storage->archives[i].contents);
    *storage = (sv_storage){0};
}

/* The members in the folder `inner` start at `*first`, and their names with `prefix`. False if it has none.
 */
static bool find_folder(const sv_bundle *archive, const char *inner, char prefix[PATH_MAX], size_t *first)
{
    snprintf(prefix, PATH_MAX, "%s%s", inner, *inner && inner[strlen(inner) - 1] != '/' ? "/" : "");
    *first = sv_bundle_search(archive, prefix);
    return *first < archive->count && strncmp(archive->members[*first].name, prefix, strlen(prefix)) == 0;
}

static int locate_member(sv_storage *storage, const char *path, const char *inner, location *at,
                         sv_error *error)
{
    char prefix[PATH_MAX];
    const int slot = unpack(storage, path, error);
    if (slot < 0)
        return -1;
    const sv_bundle *archive = &storage->archives[slot].contents;
    size_t index = sv_bundle_search(archive, inner);
    *at = (location){.archive = archive, .inner = inner};
    if (index < archive->count && strcmp(archive->members[index].name, inner) == 0) {
        at->member = &archive->members[index];
        at->kind = at->member->regular ? SV_FILE_ENTRY : SV_OTHER_ENTRY;
        at->packed_size = SV_MIN(at->member->size, storage->archives[slot].packed_size);
    } else if (find_folder(archive, inner, prefix, &index) || !*inner) {
        at->kind = SV_FOLDER_ENTRY;
    }
    return 0;
}

static bool is_kept(const sv_storage *storage, const char *path)
{
    for (int i = 0; i < SV_KEPT_ARCHIVES; i++)
        if (storage->archives[i].path && strcmp(storage->archives[i].path, path) == 0)
            return true;
    return false;
}

static sv_entry_kind kind_of(mode_t mode)
{
    if (S_ISREG(mode))
        return SV_FILE_ENTRY;
    return S_ISDIR(mode) ? SV_FOLDER_ENTRY : SV_OTHER_ENTRY;
}

static int locate(sv_storage *storage, const char *path, location *at, sv_error *error)
{
    struct stat status;
    char outer[PATH_MAX], *slash;
    *at = (location){.kind = SV_NO_ENTRY};
    if (stat(path, &status) == 0) {
        at->kind = kind_of(status.st_mode);
        at->packed_size = (size_t)status.st_size;
        return 0;
    }
    if (errno != ENOTDIR)
        return errno == ENOENT ? 0 : cannot_open(error);
    /* Some file stands where the path has a folder. */
    snprintf(outer, sizeof outer, "%s", path);
    while ((slash = strrchr(outer, '/'))) {
        *slash = '\0';
        if (stat(outer, &status) != 0)
            continue;
        const char *inner = path + strlen(outer);
        return is_kept(storage, outer) || sv_storage_is_archive(outer)
                   ? locate_member(storage, outer, inner + strspn(inner, "/"), at, error)
                   : 0;
    }
    return 0;
}

int sv_storage_kind(sv_storage *storage, const char *path, sv_error *error)
{
    location at;
    return locate(storage, path, &at, error) ? -1 : (int)at.kind;
}

typedef struct {
    sv_pool *pool;
    const char *folder, **paths;
    size_t count;
} listing;

static void add_path(listing *list, const char *name, size_t length)
{
    const char *slash = list->folder[strlen(list->folder) - 1] == '/' ? "" : "/";
    const size_t size = strlen(list->folder) + length + 2;
    char *path = SV_NEW(list->pool, char, size);
    list->paths =
        (const char **)sv_pool_grow(list->pool, (void *)list->paths, list->count, sizeof *list->paths);
    if (list->pool->failed)
        return;
    snprintf(path, size, "%s%s%.*s", list->folder, slash, (int)length, name);
    list->paths[list->count++] = path;
}

static void list_members(listing *list, const location *at)
{
    char prefix[PATH_MAX];
    const char *last = "";
    size_t index;
    find_folder(at->archive, at->inner, prefix, &index);
    for (const size_t skipped = strlen(prefix); index < at->archive->count && !list->pool->failed; index++) {
        const char *name = at->archive->members[index].name;
        if (strncmp(name, prefix, skipped) != 0)
            break;
        name += skipped;
        const size_t length = strcspn(name, "/");
        if (strncmp(name, last, length + 1) != 0)
            add_path(list, name, length);
        last = name;
    }
}

static int list_entries(listing *list, sv_error *error)
{
    DIR *folder = opendir(list->folder);
    if (!folder)
        return cannot_open(error);
    for (const struct dirent *entry; !list->pool->failed && (entry = readdir(folder));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            add_path(list, entry->d_name, strlen(entry->d_name));
    closedir(folder);
    return 0;
}

static int by_path(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

long sv_storage_list(sv_storage *storage, const char *folder, const char ***paths, sv_pool *pool,
                     sv_error *error)
{
    listing list = {.pool = pool, .folder = folder};
    location at;
    if (locate(storage, folder, &at, error) ||
        (at.kind == SV_FILE_ENTRY && !at.archive && locate_member(storage, folder, "", &at, error)))
        return -1;
    if (at.archive)
        list_members(&list, &at);
    else if (list_entries(&list, error))
        return -1;
    if (pool->failed)
        return sv_fail_memory(error);
    if (list.count > 0)
        qsort((void *)list.paths, list.count, sizeof *list.paths, by_path);
    *paths = list.paths;
    return (long)list.count;
}

static int open_location(const char *path, const location *at, sv_extent *extent, sv_error *error)
{
    if (at->kind == SV_NO_ENTRY)
        return sv_fail(error, "cannot open: %s", strerror(ENOENT));
    if (at->kind != SV_FILE_ENTRY)
        return sv_fail(error, "is not a regular file; save it as one first");
    if (!at->archive || !at->member)
        return open_regular(path, extent, error);
    *extent = (sv_extent){NULL, dup(at->archive->descriptor), at->member->offset, at->member->size};
    return extent->descriptor < 0 ? cannot_open(error) : 0;
}

int sv_storage_open(sv_storage *storage, const char *path, sv_extent *extent, sv_error *error)
{
    location at;
    if (locate(storage, path, &at, error))
        return -1;
    if (at.kind == SV_NO_ENTRY)
        return 0;
    return open_location(path, &at, extent, error) ? -1 : 1;
}

/* Opens a file, or the one file of an archive. */
static int open_single(sv_storage *storage, const char *path, location *at, sv_extent *extent,
                       sv_error *error)
{
    if (locate(storage, path, at, error))
        return -1;
    if (at->kind == SV_FILE_ENTRY && !at->archive && sv_storage_is_archive(path)) {
        if (locate_member(storage, path, "", at, error))
            return -1;
        if (at->archive->count != 1)
            return sv_fail(error, "holds %zu files; name one, as in %s/%s", at->archive->count, path,
                           at->archive->count ? at->archive->members[0].name : "a.nc");
        if (locate_member(storage, path, at->archive->members[0].name, at, error))
            return -1;
    }
    return open_location(path, at, extent, error);
}

int sv_storage_fetch(sv_storage *storage, const char *path, sv_plain_file *file, sv_error *error)
{
    location at;
    sv_extent extent;
    int status = 0;
    file->scratch = -1;
    snprintf(file->path, sizeof file->path, "%s", path);
    if (open_single(storage, path, &at, &extent, error))
        return -1;
    const sv_compression compression = sv_compression_of(&extent);
    if (at.archive || compression != SV_UNCOMPRESSED) {
        file->scratch = sv_scratch_open_named(file->path, error);
        sv_sink sink = {file->scratch, .limit = compression ? limit_for(at.packed_size) : extent.size};
        if (file->scratch < 0 || sv_decompress(compression, &extent, &sink, error))
            status = sv_unpacking_failed(&sink, error);
    }
    close(extent.descriptor);
    return status;
}

void sv_storage_release(sv_plain_file *file)
{
    if (file->scratch < 0)
        return;
    unlink(file->path);
    close(file->scratch);
    file->scratch = -1;
}

FILE *sv_storage_stream(sv_storage *storage, const char *path, sv_error *error)
{
    struct stat status;
    sv_plain_file file = {.scratch = -1};
    FILE *stream = NULL;
    const bool direct = stat(path, &status) == 0 && !S_ISREG(status.st_mode);
    if ((direct || !sv_storage_fetch(storage, path, &file, error)) &&
        !(stream = fopen(direct ? path : file.path, "rb")))
        (void)cannot_open(error);
    sv_storage_release(&file);
    return stream;
}

bool sv_storage_peek(sv_storage *storage, const char *path, void *start, size_t size)
{
    location at;
    sv_extent extent;
    sv_error ignored;
    sv_sink head = {.descriptor = -1, .limit = size};
    if (open_single(storage, path, &at, &extent, &ignored))
        return false;
    (void)sv_decompress(sv_compression_of(&extent), &extent, &head, &ignored);
    close(extent.descriptor);
    if (head.size == size)
        memcpy(start, head.memory, size);
    free(head.memory);
    return head.size == size;
}
