#include "base/atomic_file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <unistd.h>

enum { MOST_LINKS = 40, SUFFIX_ROOM = 32 };

/* Calls `visit` on each entry of an open folder. Unlike readdir, it allocates nothing. */
static void visit_entries(int folder, void (*visit)(int folder, const char *name))
{
    _Alignas(struct dirent64) char buffer[2048];
    for (ssize_t size; (size = getdents64(folder, buffer, sizeof buffer)) > 0;) {
        for (ssize_t at = 0; at < size;) {
            const struct dirent64 *entry = (const void *)(buffer + at);
            if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
                visit(folder, entry->d_name);
            at += entry->d_reclen;
        }
    }
}

/* Removes a file, or a folder with all that it holds. It follows no link. */
static void remove_entry(int parent, const char *name)
{
    int folder = unlinkat(parent, name, 0) ? openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW) : -1;
    if (folder < 0)
        return;
    visit_entries(folder, remove_entry);
    close(folder);
    unlinkat(parent, name, AT_REMOVEDIR);
}

/* How our temporaries end, written backwards in `room`, since a signal handler may not call snprintf. */
static const char *suffix(char room[SUFFIX_ROOM])
{
    char *at = memcpy(room + SUFFIX_ROOM - sizeof SV_PART_SUFFIX, SV_PART_SUFFIX, sizeof SV_PART_SUFFIX);
    for (pid_t rest = getpid(); rest > 0; rest /= 10)
        *--at = (char)('0' + rest % 10);
    const size_t length = sizeof SV_PART_PREFIX - 1;
    return memcpy(at - length, SV_PART_PREFIX, length);
}

static void remove_if_temporary(int descriptors, const char *number)
{
    char path[PATH_MAX], room[SUFFIX_ROOM];
    const char *end = suffix(room);
    ssize_t length = readlinkat(descriptors, number, path, sizeof path - 1);
    if (length <= (ssize_t)strlen(end))
        return;
    path[length] = '\0';
    if (strcmp(path + length - strlen(end), end) == 0)
        remove_entry(AT_FDCWD, path);
}

void sv_atomic_abandon(void)
{
    int descriptors = open("/proc/self/fd", O_RDONLY | O_DIRECTORY);
    if (descriptors < 0)
        return;
    visit_entries(descriptors, remove_if_temporary);
    close(descriptors);
}

/* A link in /proc, where /dev/stdout leads, stands for an open file rather than for a name. */
static bool is_descriptor(const char *link)
{
    struct statfs system;
    int descriptor = open(link, O_PATH | O_NOFOLLOW);
    if (descriptor < 0)
        return false;
    bool found = fstatfs(descriptor, &system) == 0 && system.f_type == PROC_SUPER_MAGIC;
    close(descriptor);
    return found;
}

/* Follows links to the name that is to be replaced, which need not exist yet. */
int sv_atomic_resolve(sv_atomic_file *file, const char *path, sv_error *error)
{
    *file = (sv_atomic_file){.path = path};
    char next[PATH_MAX], *target = file->target;
    ssize_t length = snprintf(next, sizeof next, "%s", file->path);
    for (int links = 0; length >= 0 && !file->direct; links++) {
        const char *slash = *next == '/' ? NULL : strrchr(target, '/');
        const size_t kept = slash ? (size_t)(slash + 1 - target) : 0;
        if (links > MOST_LINKS)
            return sv_fail(error, "%s: cannot write: %s", file->path, strerror(ELOOP));
        if (kept + (size_t)length + 2L * SUFFIX_ROOM > PATH_MAX)
            return sv_fail(error, "%.60s...: the name is too long", file->path);
        while (length > 1 && next[length - 1] == '/')
            length--;
        snprintf(target + kept, PATH_MAX - kept, "%.*s", (int)length, next);
        length = readlink(target, next, sizeof next);
        file->direct = length >= 0 && is_descriptor(target);
    }
    return 0;
}

/* Whether `name` is a temporary for `base`, of a process that is gone. */
static bool is_orphan(const char *name, const char *base)
{
    const size_t length = strlen(base), prefix = strlen(SV_PART_PREFIX);
    char *end;
    if (strncmp(name, base, length) != 0 || strncmp(name + length, SV_PART_PREFIX, prefix) != 0)
        return false;
    const long process = strtol(name + length + prefix, &end, 10);
    return process > 0 && process <= INT_MAX && strcmp(end, SV_PART_SUFFIX) == 0 &&
           (process == getpid() || (kill((pid_t)process, 0) != 0 && errno == ESRCH));
}

static void remove_orphans(const char *target)
{
    char parent[PATH_MAX];
    const char *slash = strrchr(target, '/'), *base = slash ? slash + 1 : target;
    snprintf(parent, sizeof parent, "%.*s.", (int)(base - target), target);
    DIR *folder = opendir(parent);
    if (!folder)
        return;
    for (const struct dirent *entry; (entry = readdir(folder));)
        if (is_orphan(entry->d_name, base))
            remove_entry(dirfd(folder), entry->d_name);
    closedir(folder);
}

static int create_temporary(sv_atomic_file *file, bool folder, sv_error *error)
{
    char room[SUFFIX_ROOM], *name = file->temporary;
    snprintf(name, PATH_MAX, "%.*s%s", PATH_MAX - SUFFIX_ROOM, file->target, suffix(room));
    remove_orphans(file->target);
    if (folder)
        file->descriptor = mkdir(name, 0777) ? -1 : open(name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    else
        file->descriptor = open(name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (file->descriptor >= 0)
        return 0;
    *name = '\0';
    return sv_fail(error, "%s: cannot write: %s", file->path, strerror(errno));
}

int sv_atomic_begin(sv_atomic_file *file, const char *path, sv_error *error)
{
    struct stat status;
    const bool exists = stat(path, &status) == 0;
    *file = (sv_atomic_file){0};
    if (exists ? S_ISDIR(status.st_mode) : *path && path[strlen(path) - 1] == '/')
        return sv_fail(error, "%s: is a folder; name a file", path);
    if (sv_atomic_resolve(file, path, error))
        return -1;
    file->direct |= exists && !S_ISREG(status.st_mode);
    if (!file->direct)
        return create_temporary(file, false, error);
    snprintf(file->temporary, sizeof file->temporary, "%s", path);
    return 0;
}

int sv_atomic_begin_folder(sv_atomic_file *file, const char *path, sv_error *error)
{
    if (sv_atomic_resolve(file, path, error))
        return -1;
    return file->direct ? sv_fail(error, "%s: cannot become a folder; give another name", path)
                        : create_temporary(file, true, error);
}

/* Puts a folder in the place of what has its name, which takes the temporary's name in turn. */
static int exchange(const sv_atomic_file *file)
{
    char aside[PATH_MAX + 8];
    if (renameat2(AT_FDCWD, file->temporary, AT_FDCWD, file->target, RENAME_EXCHANGE) == 0)
        return 0;
    /* Network file systems cannot exchange two names in one step. */
    snprintf(aside, sizeof aside, "%s.old", file->temporary);
    if (rename(file->target, aside) != 0)
        return -1;
    if (rename(file->temporary, file->target) == 0)
        return rename(aside, file->temporary);
    const int cause = errno;
    rename(aside, file->target);
    errno = cause;
    return -1;
}

static int publish(const sv_atomic_file *file)
{
    struct stat status;
    if (fstat(file->descriptor, &status) != 0)
        return -1;
    const bool folder = S_ISDIR(status.st_mode);
    /* What is replaced hands on its permissions, so a private file stays so. */
    struct stat old;
    if (stat(file->target, &old) == 0 && S_ISDIR(old.st_mode) == folder)
        fchmod(file->descriptor, old.st_mode & 07777);
    if ((folder ? syncfs : fsync)(file->descriptor) != 0)
        return -1;
    return folder && lstat(file->target, &status) == 0 ? exchange(file)
                                                       : rename(file->temporary, file->target);
}

int sv_atomic_commit(sv_atomic_file *file, sv_error *error)
{
    int status = 0;
    if (!file->direct && publish(file) != 0)
        status = sv_fail(error, "%s: cannot write: %s", file->path, strerror(errno));
    sv_atomic_discard(file);
    return status;
}

void sv_atomic_discard(sv_atomic_file *file)
{
    if (file->temporary[0] && !file->direct) {
        remove_entry(AT_FDCWD, file->temporary);
        close(file->descriptor);
    }
    file->temporary[0] = '\0';
}
