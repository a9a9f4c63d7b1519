#include "io/import/overlaps.h"

#include <math.h>

/* The sources that a square remembers; and the pairs that a source keeps, of one step and in all. */
enum { REMEMBERED = 4, PAIRS_OF_A_STEP = 24, MOST_PAIRS = 4000 };

/* The mean of a source's latest values in a square. */
typedef struct sv_sighting {
    double sum;
    int count, source;
    long step;
} sighting;

int sv_overlaps_init(sv_overlaps *o, int sources, long nx, long ny, long side, sv_error *error)
{
    const size_t squares = (size_t)((nx + side - 1) / side * ((ny + side - 1) / side));
    if (sv_memory_check((double)(squares * REMEMBERED * sizeof(sighting)), "the offsets of the sources",
                        "give --no-offsets, or coarsen the grid", error))
        return -1;
    *o =
        (sv_overlaps){.nx = nx, side, squares, .source_count = sources, .least = INFINITY, .most = -INFINITY};
    o->sightings = SV_NEW(&o->pool, sighting, REMEMBERED * squares);
    o->sources = SV_NEW(&o->pool, sv_source_seen, sources);
    return o->pool.failed ? sv_fail_memory(error) : 0;
}

/* The source's own sighting, or else an empty one, or else the oldest. */
static sighting *sighting_for(sighting *square, int source)
{
    sighting *oldest = square;
    for (sighting *s = square; s < square + REMEMBERED; s++) {
        if (s->count == 0 || s->source == source)
            return s;
        oldest = s->step < oldest->step ? s : oldest;
    }
    return oldest;
}

void sv_overlaps_add(sv_overlaps *o, long t, long cell, int source, double value, double weight)
{
    const long square = cell / o->nx / o->side * ((o->nx + o->side - 1) / o->side) + cell % o->nx / o->side;
    sighting *s = sighting_for(o->sightings + REMEMBERED * square, source);
    const bool first = s->count == 0 || s->source != source;
    if (first || s->step != t)
        *s = (sighting){.source = source, .step = t};
    s->sum += value;
    s->count++;
    o->sources[source].squares += first;
    o->sources[source].values++;
    o->sources[source].weight += weight;
    o->least = fmin(o->least, value);
    o->most = fmax(o->most, value);
}

/* Counts the pairs of a square as waiting. Given how many of each source's `met` so far, it keeps an even
 * sample of them instead. */
static void pair_square(sv_overlaps *o, const sighting *square, long t, long earliest, long *met)
{
    for (const sighting *a = square; a < square + REMEMBERED; a++)
        for (const sighting *b = square; a->count > 0 && a->step == t && b < square + REMEMBERED; b++) {
            sv_source_seen *source = &o->sources[a->source];
            if (b->count == 0 || b->step < earliest || (b->step == t && b->source >= a->source))
                continue;
            source->waiting += !met;
            if (!met || met[a->source]++ * PAIRS_OF_A_STEP % source->waiting >= PAIRS_OF_A_STEP ||
                source->pairs == MOST_PAIRS || o->pool.failed ||
                !(o->pairs = sv_pool_grow(&o->pool, o->pairs, o->count, sizeof *o->pairs)))
                continue;
            source->pairs++;
            o->pairs[o->count++] = (sv_pair_seen){
                {a->source, b->source}, {a->sum / a->count, b->sum / b->count}, t, b->step == t};
        }
}

int sv_overlaps_pair(sv_overlaps *o, long t, long earliest, sv_error *error)
{
    sv_pool scratch = {0};
    long *met = SV_NEW(&scratch, long, o->source_count);
    for (int source = 0; source < o->source_count; source++)
        o->sources[source].waiting = 0;
    for (size_t square = 0; met && square < o->squares; square++)
        pair_square(o, o->sightings + REMEMBERED * square, t, earliest, NULL);
    for (size_t square = 0; met && square < o->squares; square++)
        pair_square(o, o->sightings + REMEMBERED * square, t, earliest, met);
    int status = met && !o->pool.failed ? 0 : sv_fail_memory(error);
    sv_pool_free(&scratch);
    return status;
}
