/* What the guard's tests share while they judge one step. */
#ifndef SV_ASSIM_GUARD_SCREENING_H
#define SV_ASSIM_GUARD_SCREENING_H

#include "assim/guard.h"

/* In robust standard deviations: where suspicion starts, and how far a value that others bear out may lie. */
#define SV_SUSPECT 6.0
#define SV_SUPPORTED 100.0

enum { SV_GUARD_REACH = 3, SV_MOST_NEIGHBOURS = (2 * SV_GUARD_REACH + 1) * (2 * SV_GUARD_REACH + 1) };

typedef struct {
    sv_guard *guard;
    const sv_guarded_step *step;
    bool *wild;      /* [ny][nx] */
    bool *seen;      /* [ny][nx], for any test's own use */
    size_t *members; /* likewise */
} sv_screening;

/* That of a cell's sea, or of all the water where that is small or little known. */
const sv_value_sample *sv_guard_sample_at(const sv_guard *guard, size_t cell);

static inline double sv_screening_sd(const sv_screening *s, size_t cell)
{
    return s->step->sd ? s->step->sd[cell] : 0;
}

/* Lists a cell and then those within `reach` that the water joins to it nearby, and returns their number. */
int sv_guard_neighbours(const sv_guard *guard, size_t cell, int reach, size_t cells[SV_MOST_NEIGHBOURS]);

/* Returns 1 if the cell's earlier and later values depart from `centre` as this one does, and 0 if not. */
int sv_guard_recurs(const sv_screening *s, size_t cell, double centre, sv_error *error);

/* Each marks values as wild, and passes over those that are. */
int sv_find_fills(const sv_screening *s, sv_error *error);
int sv_find_spikes(const sv_screening *s, sv_error *error);

#endif
