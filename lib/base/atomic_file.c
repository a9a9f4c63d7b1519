#include "base/atomic_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

int sv_atomic_begin(sv_atomic_file *file, const char *path, sv_error *error)
{
    struct stat status;
    bool exists = stat(path, &status) == 0;
    *file = (sv_atomic_file){.path = path, .direct = exists && !S_ISREG(status.st_mode)};
    if (exists && S_ISDIR(status.st_mode))
        return sv_fail(error, "%s: is a folder; name a file", path);
    if (strlen(path) + 32 > sizeof file->temporary)
        return sv_fail(error, "%.60s...: the name is too long", path);
    if (file->direct) {
        snprintf(file->temporary, sizeof file->temporary, "%s", path);
        return 0;
    }
    snprintf(file->temporary, sizeof file->temporary, "%s.%ld.part", path, (long)getpid());
    unlink(file->temporary); /* left by a killed process that had this number */
    int descriptor = open(file->temporary, O_WRONLY | O_CREAT | O_EXCL, 0666);
    if (descriptor < 0) {
        file->temporary[0] = '\0';
        return sv_fail(error, "%s: cannot write: %s", path, strerror(errno));
    }
    close(descriptor);
    return 0;
}

int sv_atomic_commit(sv_atomic_file *file, sv_error *error)
{
    int status = 0;
    if (!file->direct) {
        int descriptor = open(file->temporary, O_RDONLY);
        if (descriptor < 0 || fsync(descriptor) != 0 || rename(file->temporary, file->path) != 0)
            status = sv_fail(error, "%s: cannot write: %s", file->path, strerror(errno));
        if (descriptor >= 0)
            close(descriptor);
    }
    sv_atomic_discard(file);
    return status;
}

void sv_atomic_discard(sv_atomic_file *file)
{
    if (file->temporary[0] && !file->direct)
        unlink(file->temporary);
    file->temporary[0] = '\0';
}
