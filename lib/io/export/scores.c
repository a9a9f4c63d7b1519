#include "io/export/scores.h"

#include <errno.h>
#include <json.h>
#include <netcdf.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"

static const char *const KEYS[] = {"values", "units",      "rmse",        "bias", "correlation", "crps",
                                   "spread", "coverage90", "versus_rmse", "gain", "gain_low",    "gain_high"};

const char *sv_scores_path(const char *given)
{
    const size_t length = strspn(given, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_");
    return length > 0 && given[length] == '=' ? given + length + 1 : given;
}

static int put_score(int file, const char *name, json_object *value)
{
    if (json_object_is_type(value, json_type_string))
        return nc_put_att_text(file, NC_GLOBAL, name, (size_t)json_object_get_string_len(value),
                               json_object_get_string(value));
    return nc_put_att_double(file, NC_GLOBAL, name, NC_DOUBLE, 1, &(double){json_object_get_double(value)});
}

int sv_scores_put(int file, const char *given, sv_error *error)
{
    const char *path = sv_scores_path(given);
    const char *prefix = path == given ? "score=" : given;
    if (access(path, R_OK) != 0)
        return sv_fail(error, "%s: %s", path, strerror(errno));
    json_object *scores = json_object_from_file(path);
    int status = 0;
    if (!json_object_object_get_ex(scores, "values", NULL))
        status = sv_fail(error, "%s: holds no scores; write it with score --json", path);
    for (int i = 0; i < SV_COUNT(KEYS) && !status; i++) {
        char name[2 * NC_MAX_NAME];
        snprintf(name, sizeof name, "%.*s_%s", (int)strcspn(prefix, "="), prefix, KEYS[i]);
        json_object *value = json_object_object_get(scores, KEYS[i]);
        const int code = value ? put_score(file, name, value) : 0;
        if (code)
            status = sv_fail(error, "cannot write the attribute %s: %s", name, nc_strerror(code));
    }
    json_object_put(scores);
    return status;
}
