#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "optim/search.h"

enum { MOST_STEPS = 4 };

typedef struct {
    double at, value;
} sample;

typedef struct {
    const sv_search *search;
    const double *point;
    int variable, status;
    sv_error *error;
} line;

/* The nearest place within the bounds. It is not tried again if that is `known`. */
static sample probe(line *l, double at, sample known)
{
    const sv_search *search = l->search;
    double point[SV_MOST_VARIABLES];
    sample s = {fmax(search->low[l->variable], fmin(at, search->high[l->variable])), INFINITY};
    if (s.at == known.at || l->status != 0)
        return s;
    memcpy(point, l->point, (size_t)search->size * sizeof *point);
    point[l->variable] = s.at;
    l->status = search->objective(search->context, point, &s.value, l->error);
    return s;
}

static sample lowest_along(line *l, sample start)
{
    /* Step one way, or else the other, until the value rises. */
    double step = l->search->step;
    sample best = start, ahead = probe(l, start.at + step, start), behind = ahead;
    if (!(ahead.value < best.value))
        ahead = probe(l, start.at + (step = -step), start);
    for (int steps = 1; ahead.value < best.value; steps++) {
        behind = best;
        best = ahead;
        ahead = steps < MOST_STEPS ? probe(l, best.at + step, best) : (sample){best.at, INFINITY};
    }
    /* The lowest point of the parabola through the last three, which lies between them. */
    double slope = (ahead.value - best.value) / (ahead.at - best.at);
    double curvature = (slope - (best.value - behind.value) / (best.at - behind.at)) / (ahead.at - behind.at);
    if (isfinite(curvature) && curvature > 0) {
        double move = (ahead.at - best.at) / 2 - slope / (2 * curvature);
        bool promising = curvature * move * move > l->search->tolerance * fabs(best.value);
        sample lowest = promising ? probe(l, best.at + move, best) : best;
        best = lowest.value < best.value ? lowest : best;
    }
    return best;
}

int sv_coordinate_sweep(const sv_search *search, double *point, double *value, sv_error *error)
{
    line l = {search, point, .error = error};
    if (isnan(*value))
        l.status = search->objective(search->context, point, value, error);
    bool moved = false;
    for (int tried = 0; l.status == 0 && l.variable < search->size; l.variable++) {
        if (search->patience && tried == search->patience && !moved)
            break;
        tried += search->low[l.variable] < search->high[l.variable];
        sample start = {point[l.variable], *value}, best = lowest_along(&l, start);
        double enough = isfinite(*value) ? *value - search->tolerance * fabs(*value) : INFINITY;
        if (best.value < enough) {
            point[l.variable] = best.at;
            *value = best.value;
            moved = true;
        }
    }
    return l.status;
}
