#include "base/files.h"

#include <dirent.h>
#include <errno.h>
#include <fts.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/atomic_file.h"
#include "base/seal.h"

enum { MOST_DEPTH = 128 };

typedef struct {
    dev_t device;
    ino_t inode;
} identity;

/* Where a path leads, once every link is followed. */
typedef struct {
    char real[2 * PATH_MAX];
    bool exists, folder;
    bool direct;  /* a pipe, a device or an open descriptor */
    bool special; /* neither a file nor a folder, so nothing in it can be lost */
    identity self;
    int depth;
    identity above[MOST_DEPTH]; /* the folders that it lies in */
} place;

static void add(sv_files *files, sv_file file)
{
    sv_file *items = sv_pool_grow(&files->pool, files->items, (size_t)files->count, sizeof file);
    if (items)
        (files->items = items)[files->count++] = file;
}

void sv_files_add(sv_files *files, const char *path, sv_file_use use)
{
    if (!path || !*path || strcmp(path, "-") == 0)
        return;
    const char *copy = sv_pool_text(&files->pool, path);
    add(files, (sv_file){copy, copy, use});
}

void sv_files_add_standard(sv_files *files)
{
    struct stat s;
    if (stat("/proc/self/fd/0", &s) == 0 && S_ISREG(s.st_mode))
        add(files, (sv_file){"/proc/self/fd/0", "standard input", SV_FILE_INPUT});
    if (stat("/proc/self/fd/1", &s) == 0 && S_ISREG(s.st_mode))
        add(files, (sv_file){"/proc/self/fd/1", "standard output", SV_FILE_REDIRECTED});
}

static identity identity_of(const struct stat *s)
{
    return (identity){s->st_dev, s->st_ino};
}

static bool is(const place *p, identity other)
{
    return p->exists && p->self.device == other.device && p->self.inode == other.inode;
}

static bool lies_in(const place *p, identity folder)
{
    for (int i = 0; i < p->depth; i++)
        if (p->above[i].device == folder.device && p->above[i].inode == folder.inode)
            return true;
    return false;
}

static int locate(const char *path, place *p, sv_error *error)
{
    sv_atomic_file file;
    struct stat s;
    char folder[PATH_MAX];
    if (sv_atomic_resolve(&file, path, error))
        return -1;
    *p = (place){.exists = stat(path, &s) == 0, .direct = file.direct};
    if (p->exists) {
        p->self = identity_of(&s);
        p->folder = S_ISDIR(s.st_mode);
        p->special = !p->folder && !S_ISREG(s.st_mode);
    }
    if (p->direct || p->special)
        return 0;
    if (!realpath(file.target, p->real)) {
        const char *slash = strrchr(file.target, '/');
        if (errno != ENOENT || !realpath(dirname(memcpy(p->real, file.target, PATH_MAX)), folder))
            return sv_fail(error, "%s: cannot write: %s", path, strerror(errno));
        snprintf(p->real, sizeof p->real, "%s/%.*s", folder, NAME_MAX, slash ? slash + 1 : file.target);
    }
    snprintf(folder, sizeof folder, "%.*s", PATH_MAX - 1, p->real);
    while (folder[1] && p->depth < MOST_DEPTH && stat(dirname(folder), &s) == 0)
        p->above[p->depth++] = identity_of(&s);
    return 0;
}

static bool is_empty_folder(const char *path)
{
    int count = 0;
    DIR *folder = opendir(path);
    if (!folder)
        return false;
    for (const struct dirent *entry; !count && (entry = readdir(folder));)
        count += strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
    closedir(folder);
    return count == 0;
}

static bool is_ours(const char *path, sv_file_use use)
{
    char mark[2 * PATH_MAX];
    if (is_empty_folder(path))
        return true;
    if (use != SV_FILE_WORK)
        return sv_is_sealed(path);
    snprintf(mark, sizeof mark, "%s/" SV_WORK_MARK, path);
    return access(mark, F_OK) == 0;
}

int sv_file_check_replaceable(const char *path, sv_file_use use, bool force, sv_error *error)
{
    struct stat s;
    if (use == SV_FILE_REDIRECTED || stat(path, &s) != 0)
        return 0;
    if (S_ISDIR(s.st_mode) && (use == SV_FILE_NAMED || use == SV_FILE_IMPLIED))
        return sv_fail(error, "%s: is a folder; name a file", path);
    if (!S_ISDIR(s.st_mode) && use == SV_FILE_WORK)
        return sv_fail(error, "%s is in the way of the work folder; move it, or give another name", path);
    if (access(path, W_OK) != 0 && errno == EACCES)
        return sv_fail(error, "%s: is write-protected; remove it, or give another name", path);
    const bool named = use == SV_FILE_NAMED || (use == SV_FILE_STORE && S_ISREG(s.st_mode));
    if (named || force || is_ours(path, use))
        return 0;
    return sv_fail(error,
                   "%s is in the way, and is not as spdevar left it; move it, give another name, or give "
                   "--force to write over it",
                   path);
}

/* Whether the output is a folder that holds the entry. Below an input, only a link can lead into one. */
static bool holds_entry(const place *out, const FTSENT *entry)
{
    struct stat s;
    sv_error ignored;
    char real[PATH_MAX];
    place in;
    if (!out->folder || (entry->fts_level > 0 && lstat(entry->fts_path, &s) == 0 && !S_ISLNK(s.st_mode)))
        return false;
    return realpath(entry->fts_path, real) && locate(real, &in, &ignored) == 0 && lies_in(&in, out->self);
}

static int check_entry(const sv_file *output, const place *out, const sv_file *input, const FTSENT *entry,
                       sv_error *error)
{
    const identity found = identity_of(entry->fts_statp);
    const char *name = entry->fts_level ? entry->fts_path : input->name;
    if (is(out, found))
        return sv_fail_usage(error, "%s is both an input and the output; give the output another name",
                             strcmp(input->name, input->path) == 0 ? name : output->name);
    if (lies_in(out, found))
        return sv_fail_usage(error, "%s would lie among the inputs in %s; put the output in another folder",
                             output->name, name);
    if (holds_entry(out, entry))
        return sv_fail_usage(error, "%s is an output, and holds the input %s; give the output another name",
                             output->name, name);
    return 0;
}

static int check_against_input(const sv_file *output, const place *out, const sv_file *input, sv_error *error)
{
    char root[PATH_MAX];
    struct stat s;
    /* A path into an archive stands for the archive. */
    snprintf(root, sizeof root, "%s", input->path);
    while (stat(root, &s) != 0 && errno == ENOTDIR && strrchr(root, '/'))
        *strrchr(root, '/') = '\0';
    FTS *tree = fts_open((char *const[]){root, NULL}, FTS_LOGICAL | FTS_NOCHDIR, NULL);
    if (!tree)
        return sv_fail_memory(error);
    int status = 0;
    for (const FTSENT *at; !status && (at = fts_read(tree));) {
        if (at->fts_info == FTS_F || at->fts_info == FTS_D)
            status = check_entry(output, out, input, at, error);
        if (output->use == SV_FILE_REDIRECTED)
            break;
    }
    fts_close(tree);
    return status;
}

static int check_against_output(const sv_file *output, const place *out, const sv_file *other,
                                sv_error *error)
{
    place p;
    if (locate(other->path, &p, error))
        return -1;
    if (out->direct && p.direct)
        return 0;
    if (p.exists ? is(out, p.self) : strcmp(out->real, p.real) == 0)
        return sv_fail_usage(error, "%s and %s are one file, and both are outputs; give each its own name",
                             output->name, other->name);
    if (p.folder && lies_in(out, p.self))
        return sv_fail_usage(error, "%s would lie in %s, and both are outputs; put it in another folder",
                             output->name, other->name);
    return 0;
}

static int check_apart(const sv_files *files, const sv_file *output, sv_error *error)
{
    place out;
    int status = locate(output->path, &out, error);
    for (const sv_file *other = files->items; !status && other < files->items + files->count; other++) {
        if (other == output || out.special)
            continue;
        status = other->use == SV_FILE_INPUT ? check_against_input(output, &out, other, error)
                                             : check_against_output(output, &out, other, error);
    }
    return status;
}

int sv_files_check(const sv_files *files, bool force, sv_error *error)
{
    if (files->pool.failed)
        return sv_fail_memory(error);
    for (int i = 0; i < files->count; i++)
        if (files->items[i].use != SV_FILE_INPUT && check_apart(files, &files->items[i], error))
            return -1;
    for (int i = 0; i < files->count; i++) {
        const sv_file *file = &files->items[i];
        if (file->use != SV_FILE_INPUT && sv_file_check_replaceable(file->path, file->use, force, error))
            return -1;
    }
    return 0;
}
