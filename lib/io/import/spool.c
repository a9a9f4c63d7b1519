#include "io/import/spool.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/scratch.h"

enum { RUN = 1 << 16, PAGE = 512 };

struct sv_run {
    long first, next, end; /* positions in the file, in samples */
    double waiting;        /* no sample from `next` on is earlier */
};

void sv_spool_free(sv_spool *spool)
{
    if (spool->open)
        close(spool->descriptor);
    free(spool->samples);
    sv_pool_free(&spool->pool);
    *spool = (sv_spool){0};
}

static int by_time(const void *left, const void *right)
{
    const sv_measurement *a = left, *b = right;
    return a->time != b->time ? (a->time > b->time) - (a->time < b->time)
                              : (a->order > b->order) - (a->order < b->order);
}

static int by_file(const void *left, const void *right)
{
    const sv_measurement *a = left, *b = right;
    return a->file != b->file ? a->file - b->file : by_time(a, b);
}

/* Samples often come in order already. */
static void sort(sv_spool *spool, int (*compare)(const void *, const void *))
{
    size_t sorted = 1;
    while (sorted < spool->count && compare(&spool->samples[sorted - 1], &spool->samples[sorted]) < 0)
        sorted++;
    if (sorted < spool->count)
        qsort(spool->samples, spool->count, sizeof *spool->samples, compare);
}

static int make_room(sv_spool *spool, size_t more, sv_error *error)
{
    if (spool->count + more <= spool->capacity)
        return 0;
    size_t capacity = 2 * spool->capacity + more;
    if (capacity > 16 * RUN &&
        sv_memory_check((double)capacity * sizeof(sv_measurement), "one step of observations",
                        "shorten --step or narrow --box", error))
        return -1;
    sv_measurement *samples = realloc(spool->samples, capacity * sizeof *samples);
    if (!samples)
        return sv_fail_memory(error);
    spool->samples = samples;
    spool->capacity = capacity;
    return 0;
}

static int create(sv_spool *spool, sv_error *error)
{
    spool->open = (spool->descriptor = sv_scratch_open(error)) >= 0;
    return spool->open ? 0 : -1;
}

int sv_spool_seal(sv_spool *spool, sv_error *error)
{
    if (spool->count == 0)
        return 0;
    if (!spool->open && create(spool, error))
        return -1;
    if (!(spool->runs = sv_pool_grow(&spool->pool, spool->runs, spool->run_count, sizeof *spool->runs)))
        return sv_fail_memory(error);
    sort(spool, by_time);
    for (size_t done = 0, size = spool->count * sizeof *spool->samples; done < size;) {
        long written = write(spool->descriptor, (const char *)spool->samples + done, size - done);
        if (written < 0)
            return sv_fail_scratch(error);
        done += (size_t)written;
    }
    long first = spool->total - (long)spool->count;
    spool->runs[spool->run_count++] = (struct sv_run){first, first, spool->total, -INFINITY};
    spool->count = 0;
    return 0;
}

int sv_spool_add(sv_spool *spool, sv_measurement sample, sv_error *error)
{
    if (make_room(spool, 1, error))
        return -1;
    spool->earliest = spool->total ? fmin(spool->earliest, sample.time) : sample.time;
    spool->latest = spool->total ? fmax(spool->latest, sample.time) : sample.time;
    sample.order = spool->total++;
    spool->samples[spool->count++] = sample;
    return spool->count == RUN ? sv_spool_seal(spool, error) : 0;
}

static int take_page(sv_spool *spool, struct sv_run *run, double begin, double end, sv_error *error)
{
    if (make_room(spool, PAGE, error))
        return -1;
    sv_measurement *page = spool->samples + spool->count;
    long count = SV_MIN(PAGE, run->end - run->next), size = sizeof *page;
    if (pread(spool->descriptor, page, (size_t)(count * size), run->next * size) != count * size)
        return sv_fail_scratch(error);
    for (long i = 0; i < count && (run->waiting = page[i].time) < end; i++, run->next++)
        if (page[i].time >= begin)
            spool->samples[spool->count++] = page[i];
    return 0;
}

int sv_spool_take(sv_spool *spool, double begin, double end, sv_error *error)
{
    spool->count = 0;
    for (size_t i = 0; i < spool->run_count; i++)
        for (struct sv_run *run = &spool->runs[i]; run->next < run->end && run->waiting < end;)
            if (take_page(spool, run, begin, end, error))
                return -1;
    sort(spool, by_time);
    return 0;
}

void sv_spool_order_by_file(sv_spool *spool)
{
    sort(spool, by_file);
}

void sv_spool_rewind(sv_spool *spool)
{
    for (size_t i = 0; i < spool->run_count; i++) {
        spool->runs[i].next = spool->runs[i].first;
        spool->runs[i].waiting = -INFINITY;
    }
}
