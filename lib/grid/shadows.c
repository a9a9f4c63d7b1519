#include "grid/shadows.h"

#include <math.h>

#include "grid/water.h"

/* The way round a right angle is √2 times the straight one, so all that lies beyond a cape is in sight. */
static const double WINDING = 1.5;

enum { MOST_LOOKOUTS = 160, SIDES = 4 };

/* A cell on the shore. If land hides one cell from another, it hides the shores between them too. */
typedef struct {
    int cell;
    unsigned char *shadow;         /* [ny][nx]: what is hidden from it; NULL if that is next to nothing */
    float excesses[MOST_LOOKOUTS]; /* of the ways to the others, which are hidden where this is above 0 */
} lookout;

typedef struct {
    const sv_domain *body;
    int cells;
    double detour;
    int count;
    lookout *lookouts;
    float *distances[2]; /* scratch */
} survey;

/* Whether a cell of the sea has land on that side. */
static bool faces_land(const sv_domain *body, int x, int y, int side)
{
    static const int STEPS[SIDES][2] = {{-1, 0}, {1, 0}, {0, -1}, {0, 1}};
    int column = x + STEPS[side][0], row = y + STEPS[side][1];
    return column >= 0 && column < body->nx && row >= 0 && row < body->ny && body->sea[y * body->nx + x] &&
           !body->sea[row * body->nx + column];
}

/* One in each square for each way that its shores face. Returns false if they are too many. */
static bool place_lookouts(survey *s, int square)
{
    const sv_domain *body = s->body;
    s->count = 0;
    for (int south = 0; south < body->ny; south += square)
        for (int west = 0; west < body->nx; west += square) {
            bool placed[SIDES] = {false};
            for (int y = south; y < SV_MIN(south + square, body->ny); y++)
                for (int x = west; x < SV_MIN(west + square, body->nx); x++) {
                    bool wanted = false;
                    for (int side = 0; side < SIDES; side++)
                        if (!placed[side] && faces_land(body, x, y, side))
                            wanted = placed[side] = true;
                    if (wanted && s->count == MOST_LOOKOUTS)
                        return false;
                    if (wanted)
                        s->lookouts[s->count++].cell = y * body->nx + x;
                }
        }
    return true;
}

static void measure_from(const survey *s, int origin, float *distances)
{
    for (int cell = 0; cell < s->cells; cell++)
        distances[cell] = cell == origin ? 0 : INFINITY;
    sv_water_distances(s->body, distances);
}

static void look_out(const survey *s, lookout *from, sv_pool *pool)
{
    const sv_domain *body = s->body;
    const int column = from->cell % body->nx, row = from->cell / body->nx;
    float *excesses = s->distances[0];
    double area = 0;
    measure_from(s, from->cell, excesses);
    for (int y = 0, cell = 0; y < body->ny; y++) {
        double dx = (body->dx[y] + body->dx[row]) / 2, north = (y - row) * (body->dy[y] + body->dy[row]) / 2;
        for (int x = 0; x < body->nx; x++, cell++) {
            double east = (x - column) * dx,
                   allowed = WINDING * sqrt(east * east + north * north) + s->detour;
            excesses[cell] = body->sea[cell] ? (float)(excesses[cell] - allowed) : 0;
            area += excesses[cell] > 0 ? body->dx[y] * body->dy[y] : 0;
        }
    }
    for (int i = 0; i < s->count; i++)
        from->excesses[i] = excesses[s->lookouts[i].cell];
    from->shadow = area >= s->detour * s->detour ? SV_NEW(pool, unsigned char, s->cells) : NULL;
    for (int cell = 0; from->shadow && cell < s->cells; cell++)
        from->shadow[cell] = excesses[cell] > 0;
}

/* The cells of the two lookouts of one core that are best hidden from each other. Returns false for none. */
static bool worst_pair(const survey *s, const sv_cores *cores, int pair[2])
{
    float worst = 0;
    for (const lookout *a = s->lookouts; a < s->lookouts + s->count; a++)
        for (const lookout *b = s->lookouts; a->shadow && b < a; b++)
            if (b->shadow && cores->of[a->cell] == cores->of[b->cell] &&
                a->excesses[b - s->lookouts] > worst) {
                worst = a->excesses[b - s->lookouts];
                pair[0] = a->cell;
                pair[1] = b->cell;
            }
    return worst > 0;
}

/* Each of the pair has the cells that are nearer to it than the other is, to them and to it. So the border
 * runs on from the tip of a spit, and spares the open sea. The smaller part becomes a new core. */
static void split(const survey *s, const int pair[2], sv_cores *cores)
{
    const int core = cores->of[pair[0]];
    long sizes[2] = {0};
    for (int i = 0; i < 2; i++)
        measure_from(s, pair[i], s->distances[i]);
    const float way = s->distances[0][pair[1]];
    for (int cell = 0; cell < s->cells; cell++)
        for (int i = 0; i < 2; i++)
            sizes[i] += cores->of[cell] == core && s->distances[i][cell] < fminf(s->distances[!i][cell], way);
    const int i = sizes[1] < sizes[0];
    for (int cell = 0; cell < s->cells; cell++)
        if (cores->of[cell] == core && s->distances[i][cell] < fminf(s->distances[!i][cell], way))
            cores->of[cell] = (unsigned char)cores->count;
    cores->count++;
}

sv_cores sv_cores_of(const sv_domain *body, double detour, sv_pool *pool)
{
    sv_pool scratch = {0};
    const int cells = (int)sv_domain_cells(body);
    survey s = {body, cells, detour, .lookouts = SV_NEW(&scratch, lookout, MOST_LOOKOUTS),
                .distances = {SV_NEW(&scratch, float, cells), SV_NEW(&scratch, float, cells)}};
    sv_cores cores = {1, SV_NEW(pool, unsigned char, cells), {0}};

    /* What is hidden from a sample of the shore. */
    int square = (int)fmin(ceil(detour / body->dy[body->ny / 2]), SV_MAX(body->nx, body->ny));
    while (!scratch.failed && !place_lookouts(&s, square))
        square += 1 + square / 4;
    for (int i = 0; i < s.count; i++)
        look_out(&s, &s.lookouts[i], &scratch);
    pool->failed |= scratch.failed;

    /* The cores, and the shadows of each. */
    for (int pair[2] = {0}; !pool->failed && cores.count < SV_MOST_CORES && worst_pair(&s, &cores, pair);)
        split(&s, pair, &cores);
    for (int core = 0; core < cores.count; core++)
        cores.hidden[core] = SV_NEW(pool, unsigned char, cells);
    for (const lookout *from = s.lookouts; !pool->failed && from < s.lookouts + s.count; from++)
        for (int cell = 0, core = cores.of[from->cell]; from->shadow && cell < cells; cell++)
            cores.hidden[core][cell] |= from->shadow[cell] && cores.of[cell] != core;
    sv_pool_free(&scratch);
    return cores;
}
