#include "base/scratch.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/atomic_file.h"

static const char *folder(void)
{
    const char *name = getenv("TMPDIR");
    return name && *name ? name : "/tmp";
}

void sv_scratch_explain(sv_error *error)
{
    sv_error_set(error, SV_FAILURE,
                 "cannot keep a temporary file in %s: %s; set TMPDIR to a folder with room", folder(),
                 strerror(errno));
}

int sv_scratch_open_named(char path[PATH_MAX], sv_error *error)
{
    char suffix[32];
    int length = snprintf(suffix, sizeof suffix, SV_PART_PREFIX "%ld" SV_PART_SUFFIX, (long)getpid());
    snprintf(path, PATH_MAX, "%s/XXXXXX%s", folder(), suffix);
    int descriptor = mkstemps(path, length);
    return descriptor < 0 ? sv_fail_scratch(error) : descriptor;
}

int sv_scratch_open(sv_error *error)
{
    char path[PATH_MAX];
    int descriptor = sv_scratch_open_named(path, error);
    if (descriptor >= 0)
        unlink(path);
    return descriptor;
}

int sv_scratch_write(int descriptor, const void *data, size_t bytes, long place, sv_error *error)
{
    for (ssize_t done = 0, more; (size_t)done < bytes; done += more)
        if ((more = pwrite(descriptor, (const char *)data + done, bytes - done, place + done)) <= 0)
            return sv_fail_scratch(error);
    return 0;
}

int sv_scratch_read(int descriptor, void *data, size_t bytes, long place, sv_error *error)
{
    for (ssize_t done = 0, more; (size_t)done < bytes; done += more)
        if ((more = pread(descriptor, (char *)data + done, bytes - done, place + done)) <= 0)
            return sv_fail_scratch(error);
    return 0;
}
