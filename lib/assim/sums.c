#include "assim/sums.h"

#include <string.h>
#include <unistd.h>

#include "base/scratch.h"

static bool has_file(const sv_sums *s)
{
    return s->band < s->box.ny;
}

static size_t row_bytes(const sv_sums *s)
{
    return (size_t)s->box.nx * s->type;
}

/* Where a row lies in the file, which is [steps][fields][ny][nx]. */
static long place(const sv_sums *s, long t, int field, long row)
{
    return ((t % s->steps * s->fields + field) * s->box.ny + row) * (long)row_bytes(s);
}

static bool *stored(const sv_sums *s, long t)
{
    return s->stored + t % s->steps * s->box.ny;
}

int sv_sums_open(sv_sums *s, sv_error *error)
{
    s->first = has_file(s) ? -1 : 0;
    s->file = -1;
    s->values = SV_NEW(&s->pool, char, row_bytes(s) * s->steps * s->fields * s->band);
    s->stored = SV_NEW(&s->pool, bool, (size_t)s->steps * s->box.ny);
    if (s->pool.failed)
        return sv_fail_memory(error);
    return -(has_file(s) && (s->file = sv_scratch_open(error)) < 0);
}

void sv_sums_free(sv_sums *s)
{
    if (s->values && s->file >= 0)
        close(s->file);
    sv_pool_free(&s->pool);
}

char *sv_sums_row(const sv_sums *s, long t, int field, long row)
{
    return s->values + ((t % s->steps * s->fields + field) * s->band + row - s->first) * row_bytes(s);
}

static long rows_held(const sv_sums *s)
{
    return SV_MIN(s->band, s->box.ny - s->first);
}

static int store(sv_sums *s, sv_error *error)
{
    for (long t = 0; s->first >= 0 && t < s->steps; t++) {
        for (int field = 0; field < s->fields; field++)
            if (sv_scratch_write(s->file, sv_sums_row(s, t, field, s->first), rows_held(s) * row_bytes(s),
                                 place(s, t, field, s->first), error))
                return -1;
        memset(stored(s, t) + s->first, true, (size_t)rows_held(s));
    }
    s->first = -1;
    return 0;
}

/* One step of the band, in runs of rows that the file has or lacks. */
static int load(const sv_sums *s, long t, sv_error *error)
{
    const bool *has = stored(s, t);
    for (long row = s->first, next = row, end = row + rows_held(s); row < end; row = next) {
        while (next < end && has[next] == has[row])
            next++;
        const size_t bytes = (size_t)(next - row) * row_bytes(s);
        for (int field = 0; field < s->fields; field++) {
            char *values = sv_sums_row(s, t, field, row);
            if (!has[row])
                memset(values, 0, bytes);
            else if (sv_scratch_read(s->file, values, bytes, place(s, t, field, row), error))
                return -1;
        }
    }
    return 0;
}

int sv_sums_hold(sv_sums *s, sv_range rows, sv_error *error)
{
    if (s->first >= 0 && rows.first >= s->first && rows.last < s->first + s->band)
        return 0;
    if (store(s, error))
        return -1;
    s->first = rows.first;
    for (long t = 0; t < s->steps; t++)
        if (load(s, t, error))
            return -1;
    return 0;
}

/* The band's part of sv_sums_take. */
static void take_band(const sv_sums *s, long t, double *values)
{
    for (int field = 0; field < s->fields; field++) {
        const sv_array band = {.type = s->type, .data = sv_sums_row(s, t, field, s->first)};
        const size_t count = (size_t)rows_held(s) * s->box.nx;
        sv_array_get(&band, 0, count, values + ((size_t)field * s->box.ny + s->first) * s->box.nx);
        memset(band.data, 0, count * s->type);
    }
}

int sv_sums_take(sv_sums *s, long t, double *values, sv_error *error)
{
    if (!has_file(s)) {
        take_band(s, t, values);
        return 0;
    }
    if (store(s, error))
        return -1;
    for (s->first = 0; s->first < s->box.ny; s->first += s->band) {
        if (load(s, t, error))
            return -1;
        take_band(s, t, values);
    }
    s->first = -1;
    memset(stored(s, t), false, (size_t)s->box.ny);
    return 0;
}
