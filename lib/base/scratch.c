#include "base/scratch.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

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

int sv_scratch_open(sv_error *error)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/spdevar-XXXXXX", folder());
    int descriptor = mkstemp(path);
    if (descriptor < 0)
        return sv_fail_scratch(error);
    unlink(path);
    return descriptor;
}
