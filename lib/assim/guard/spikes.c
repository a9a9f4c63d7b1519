/* Values that their neighbours contradict. */
#include <math.h>
#include <stdlib.h>

#include "assim/guard/screening.h"
#include "grid/place.h"

enum { NEAR = 2, LEAST_AROUND = 8, LEAST_WITNESSES = 2, STEPS_AHEAD = 16 };
/* The neighbours' spread counts as at least this share of the sea's. */
static const double LEAST_SHARE = 0.2, DOUBT = 8;
/* A real value changes by this share of its departure, where a code that was averaged in does not. */
static const double LEAST_CHANGE = 0.01;
/* The fastest current in m/s, and the metres by which the sea may rise beside that. A height whose error is
 * DOUBTFUL times the usual one, as on a shore, is allowed less. */
typedef struct {
    double speed, unbalanced;
} allowance;
static const allowance OFFSHORE = {2.5, 0.08}, ASHORE = {1.25, 0.03};
static const double DOUBTFUL = 3, LEAST_LATITUDE = 5;
static const double ROTATION = 7.2921e-5, GRAVITY = 9.81, RADIANS = M_PI / 180;

int sv_guard_neighbours(const sv_guard *guard, size_t cell, int reach, size_t cells[SV_MOST_NEIGHBOURS])
{
    static const int sides[][2] = {{-1, 0}, {1, 0}, {0, -1}, {0, 1}};
    const long nx = guard->grid->x.count, ny = guard->grid->y.count;
    bool met[2 * SV_GUARD_REACH + 3][2 * SV_GUARD_REACH + 3] = {[SV_GUARD_REACH + 1][SV_GUARD_REACH + 1] =
                                                                    true};
    int offsets[SV_MOST_NEIGHBOURS][2] = {{0}}, count = 1;
    cells[0] = cell;
    for (int k = 0; k < count; k++)
        for (int side = 0; side < SV_COUNT(sides); side++) {
            const int i = offsets[k][0] + sides[side][0], j = offsets[k][1] + sides[side][1];
            const long x = (long)cell % nx + i, y = (long)cell / nx + j;
            bool *mark = &met[SV_GUARD_REACH + 1 + j][SV_GUARD_REACH + 1 + i];
            if (*mark || abs(i) > reach || abs(j) > reach || x < 0 || x >= nx || y < 0 || y >= ny ||
                guard->sea_of[y * nx + x] == SV_LAND)
                continue;
            *mark = true;
            offsets[count][0] = i;
            offsets[count][1] = j;
            cells[count++] = (size_t)(y * nx + x);
        }
    return count;
}

/* Whether another value departs from `centre` about as this one does. */
static bool bears_out(double other, double value, double centre)
{
    const double share = (other - centre) / (value - centre);
    return share >= 0.4 && share <= 2.5;
}

int sv_guard_recurs(const sv_screening *s, size_t cell, double centre, sv_error *error)
{
    const sv_guarded_step *step = s->step;
    const double value = step->values[cell];
    int sightings = 0, alike = 0;
    double change = 0;
    for (long i = -SV_GUARD_MEMORY; i < SV_MIN(STEPS_AHEAD, step->last - step->t); i++) {
        double other = i < 0 ? s->guard->kept[cell][-1 - i] : NAN;
        if (i >= 0 && step->peek(step->context, step->t + 1 + i, cell, &other, error))
            return -1;
        sightings += !isnan(other);
        if (bears_out(other, value, centre)) {
            alike++;
            change = fmax(change, fabs(other - value));
        }
        if (alike >= LEAST_WITNESSES && change >= LEAST_CHANGE * fabs(value - centre))
            return 1;
    }
    return alike == sightings && change >= LEAST_CHANGE * fabs(value - centre);
}

static bool has_value(const sv_screening *s, size_t cell)
{
    return !isnan(s->step->values[cell]) && !s->wild[cell];
}

/* A quick look, which most values pass: two of the next cells have about the same. */
static bool is_like_the_next(const sv_screening *s, size_t cell, double tolerance)
{
    const sv_header *grid = s->guard->grid;
    const size_t nx = (size_t)grid->x.count, x = cell % nx;
    const size_t sides[] = {cell - (x > 0), cell + (x + 1 < nx), cell - (cell >= nx) * nx,
                            cell + (cell + nx < sv_header_cells(grid)) * nx};
    int alike = 0;
    for (const size_t *side = sides; side < sides + SV_COUNT(sides); side++)
        alike += *side != cell && has_value(s, *side) &&
                 fabs(s->step->values[*side] - s->step->values[cell]) <= tolerance;
    return alike >= LEAST_WITNESSES;
}

/* Returns 1 for a value far from the others of its step, by the spread of the values around it in space and
 * time, unless some of those bear it out. */
static int is_spike(const sv_screening *s, size_t cell, sv_error *error)
{
    const double *values = s->step->values, value = values[cell], sd = sv_screening_sd(s, cell);
    const double least = LEAST_SHARE * sv_guard_sample_at(s->guard, cell)->spread;
    if (least == 0 || is_like_the_next(s, cell, SV_SUSPECT / 2 * hypot(least, sd)))
        return 0;
    size_t cells[SV_MOST_NEIGHBOURS], now = 0, count = 0;
    double present[SV_MOST_NEIGHBOURS], around[SV_MOST_NEIGHBOURS * (SV_GUARD_MEMORY + 1)], centre, spread,
        usual;
    const int neighbours = sv_guard_neighbours(s->guard, cell, NEAR, cells);
    for (int k = 1; k < neighbours; k++)
        if (has_value(s, cells[k]))
            around[count++] = present[now++] = values[cells[k]];
    if (now < LEAST_WITNESSES)
        return 0;
    sv_robust_moments(present, now, 0, &centre, &spread);
    if (fabs(value - centre) <= SV_SUSPECT * hypot(least, sd))
        return 0;
    for (int k = 0; k < neighbours; k++)
        for (int i = 0; i < SV_GUARD_MEMORY && !isnan(s->guard->kept[cells[k]][i]); i++)
            around[count++] = s->guard->kept[cells[k]][i];
    size_t witnesses = 0;
    for (size_t i = 0; i < count; i++)
        witnesses += (around[i] - centre) / (value - centre) >= 0.4;
    if (count < LEAST_AROUND || witnesses >= LEAST_WITNESSES)
        return 0;
    sv_robust_moments(around, count, DOUBT, &usual, &spread);
    /* Where the whole step departs from the usual, as in a surge, a value may depart further. */
    spread = fmax(spread, fabs(centre - usual) / 2);
    if (fabs(value - centre) <= SV_SUSPECT * hypot(fmax(spread, least), sd))
        return 0;
    const int recurs = sv_guard_recurs(s, cell, centre, error);
    return recurs < 0 ? -1 : !recurs;
}

/* The most that the sea can rise between two cells, in metres. */
static double steepest_rise(const sv_header *grid, size_t from, size_t to, allowance most)
{
    const long nx = grid->x.count;
    const double latitude = sv_axis_at(&grid->y, (long)from / nx);
    const double east = (double)((long)to % nx - (long)from % nx) * grid->x.step * cos(latitude * RADIANS);
    const double metres =
        1000 * SV_EARTH_RADIUS * RADIANS * hypot(east, sv_axis_at(&grid->y, (long)to / nx) - latitude);
    const double coriolis = 2 * ROTATION * sin(fmax(fabs(latitude), LEAST_LATITUDE) * RADIANS);
    return most.unbalanced + most.speed * coriolis * metres / GRAVITY;
}

/* Whether no current could balance the slope from a height to a neighbour that lies nearer to their median.
 */
static bool is_too_steep(const sv_screening *s, size_t cell, double noise)
{
    const double *values = s->step->values;
    size_t cells[SV_MOST_NEIGHBOURS], count = 0;
    double heights[SV_MOST_NEIGHBOURS], centre, spread;
    const int neighbours = sv_guard_neighbours(s->guard, cell, SV_GUARD_REACH, cells);
    for (int k = 0; k < neighbours; k++)
        if (has_value(s, cells[k])) {
            heights[count] = values[cells[k]];
            cells[count++] = cells[k];
        }
    if (count <= LEAST_WITNESSES)
        return false;
    const allowance most = sv_screening_sd(s, cell) > DOUBTFUL * noise ? ASHORE : OFFSHORE;
    sv_robust_moments(heights, count, 0, &centre, &spread);
    for (size_t k = 1; k < count; k++)
        if (fabs(values[cells[k]] - centre) < fabs(values[cell] - centre) / 2 &&
            fabs(values[cells[k]] - values[cell]) >
                steepest_rise(s->guard->grid, cell, cells[k], most) / s->guard->metres + 3 * noise)
            return true;
    return false;
}

/* The median of the step's errors. */
static int usual_noise(const sv_screening *s, double *noise, sv_error *error)
{
    size_t cells = sv_header_cells(s->guard->grid), count = 0;
    double *errors = malloc(cells * sizeof *errors), spread;
    if (!errors)
        return sv_fail_memory(error);
    for (size_t cell = 0; cell < cells; cell++)
        if (has_value(s, cell))
            errors[count++] = sv_screening_sd(s, cell);
    if (count > 0)
        sv_robust_moments(errors, count, 0, noise, &spread);
    free(errors);
    return 0;
}

/* Each value is judged among the same neighbours, so the order does not matter. */
int sv_find_spikes(const sv_screening *s, sv_error *error)
{
    size_t count = 0;
    double noise = 0;
    if (s->guard->altimetry && usual_noise(s, &noise, error))
        return -1;
    for (size_t cell = 0; cell < sv_header_cells(s->guard->grid); cell++) {
        if (!has_value(s, cell))
            continue;
        const int wild = s->guard->altimetry && is_too_steep(s, cell, noise) ? 1 : is_spike(s, cell, error);
        if (wild < 0)
            return -1;
        if (wild)
            s->members[count++] = cell;
    }
    for (size_t k = 0; k < count; k++)
        s->wild[s->members[k]] = true;
    return 0;
}
