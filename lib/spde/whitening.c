#include "spde/whitening.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

#include "base/lapack.h"
#include "base/object.h"
#include "grid/nearest.h"
#include "sparse/panels.h"
#include "sparse/stencil.h"

enum { GROUP = 48, NEIGHBOURS = 176, PANELS = GROUP / SV_PANEL, ROWS = GROUP + NEIGHBOURS };

/* The field before link 0 is stood for by exact values at two links, on a lattice. Across a stretch with no
 * data only its large scales are felt, so the lattice is wider, and the search takes it as next to the data.
 */
enum { KNOWN_LINKS = 2, FEW_UNSEEN = 5, MOST_UNSEEN = 24 };

/* In the lengths of a table: the two spacings of that lattice, and how far an edge is felt. */
static const double NEAR_SPACING = 0.4, FAR_SPACING = 0.7, EDGE_REACH = 0.6;

/* The share of the field's variance that is added to every error, for the tables' rounding. */
static const double JITTER = 1e-4;

struct sv_whitening {
    sv_pool pool;
    int count;
    long groups;
    sv_panel *panels; /* [groups][PANELS]: U has the form of the inverse of a factor */
    int32_t *nodes;   /* [groups][ROWS] */
    float *values;    /* [groups][PANELS][ROWS][SV_PANEL] */
};

typedef struct {
    sv_whitening *w;
    const sv_domain *domain;
    const sv_local *local;
    double unit;
    const sv_datum *data;
    int known;
    int unseen;     /* the links before the first datum, up to MOST_UNSEEN */
    sv_spot *spots; /* the known values, then the data in Vecchia's order, with their indices in `data` */
    sv_spot_tree tree;
    double *scratch; /* [worker][ROWS + GROUP][ROWS] */
} builder;

static size_t cell_of(const builder *b, const sv_spot *spot)
{
    return (size_t)spot->at[1] * b->domain->nx + (size_t)spot->at[0];
}

static const sv_correlation *table_at(const builder *b, const sv_spot *spot)
{
    return &b->local->tables[b->local->table_of[cell_of(b, spot)]];
}

/* Lists the known values if `spots` is not NULL, and returns their number. */
static int list_known(const builder *b, sv_spot *spots)
{
    double spacing = b->unseen > FEW_UNSEEN ? FAR_SPACING : NEAR_SPACING;
    int count = 0;
    for (int y = 0; y < b->domain->ny; y++)
        for (int x = 0; x < b->domain->nx; x++) {
            sv_spot spot = {{(float)x, (float)y, 0}, -1};
            const float *lengths = table_at(b, &spot)->lengths;
            if (!b->domain->sea[cell_of(b, &spot)] || x % (int)ceil(spacing / lengths[0]) ||
                y % (int)ceil(spacing / lengths[1]))
                continue;
            for (int back = 1; back <= KNOWN_LINKS; back++, count++)
                if (spots)
                    spots[count] = (sv_spot){{spot.at[0], spot.at[1], (float)-back}, -1};
        }
    return count;
}

static void cut_groups(const builder *b, sv_spot *spots, int count)
{
    if (count <= GROUP)
        return;
    int first = (count + GROUP - 1) / GROUP / 2 * GROUP;
    sv_spots_split(spots, count, first, table_at(b, spots)->lengths);
    cut_groups(b, spots, first);
    cut_groups(b, spots + first, count - first);
}

static void list_data(const builder *b, sv_spot *spots)
{
    for (int i = 0; i < b->w->count; i++) {
        int x = b->data[i].cell % b->domain->nx, y = b->data[i].cell / b->domain->nx;
        spots[i] = (sv_spot){{(float)x, (float)y, (float)b->data[i].link}, i};
    }
}

static float period_of(const sv_domain *domain)
{
    return sv_domain_joins_x(domain) ? (float)domain->nx : 0;
}

/* The shortest way round an axis that may wrap. */
static float offset_of(float to, float from, float period)
{
    return to - from - (period > 0 ? period * rintf((to - from) / period) : 0);
}

/* The neighbours of a group and then its own spots, in `list`. Returns their number. */
static int gather(const builder *b, int first, int own, sv_spot *list)
{
    sv_neighbour found[ROWS];
    const sv_spot *spots = b->spots + first;
    sv_spot_query query = {.centre.index = first,
                           .period = period_of(b->domain),
                           .reach = SV_LOCAL_LAGS / 2.0F - 1,
                           .most = NEIGHBOURS};
    memcpy(query.lengths, table_at(b, spots)->lengths, sizeof query.lengths);
    for (int i = 0; i < own; i++)
        for (int axis = 0; axis < 3; axis++)
            query.centre.at[axis] += spots[i].at[axis] / (float)own;
    int count = sv_spot_tree_search(&b->tree, &query, found);
    for (int i = 0; i < count; i++)
        list[i] = b->spots[found[i].index];
    memcpy(list + count, spots, (size_t)own * sizeof *list);
    return count + own;
}

/* A list's places, or their mirror images. */
typedef struct {
    int at[2][ROWS];
    float sign; /* of the field there */
} image;

/* Sets the image in the nearer edge along an axis, and returns whether it matters. */
static bool reflect(const sv_domain *domain, const sv_correlation *table, int axis, int count,
                    const image *from, image *to)
{
    int length = axis ? domain->ny : domain->nx, low = length, high = 0;
    for (int i = 0; i < count; i++) {
        low = SV_MIN(low, from->at[axis][i]);
        high = SV_MAX(high, from->at[axis][i]);
    }
    bool zero = domain->edges == SV_EDGES_ZERO;
    int gap = SV_MIN(low, length - 1 - high), twice_edge = gap == low ? -1 - zero : 2 * length - 1 + zero;
    *to = *from;
    to->sign = zero ? -from->sign : from->sign;
    for (int i = 0; i < count; i++)
        to->at[axis][i] = twice_edge - from->at[axis][i];
    bool wraps = axis ? domain->edges == SV_EDGES_PERIODIC : sv_domain_joins_x(domain);
    return !wraps && (float)gap * table->lengths[axis] < EDGE_REACH;
}

/* out += the correlation of place j of one image with the places from j on of another. `later` is 1 for a
 * place that is not before j in time, or else -1, and `lags` the steps between them. */
static void add_correlation(const float *restrict table, const image *own, const image *other, int j,
                            int count, const int *later, const int *lags, float *restrict out)
{
    int places[ROWS];
    for (int i = j; i < count; i++)
        places[i] = sv_correlation_index(lags[i], later[i] * (other->at[0][i] - own->at[0][j]),
                                         later[i] * (other->at[1][i] - own->at[1][j]));
    for (int i = j; i < count; i++)
        out[i] += own->sign * other->sign * table[places[i]];
}

/* The lower triangle of the covariance of a list. Near an edge the field is taken as that of an open sea plus
 * its mirror image, or less that if the edge is zero. A list longer than the table is cut into spans of time
 * that are taken as independent. */
static void fill_covariance(const builder *b, const sv_spot *list, int count, double *c)
{
    const sv_spot *last = &list[count - 1];
    const sv_correlation *table = table_at(b, last);
    image images[4] = {{.sign = 1}};
    int t[ROWS], start = (int)last->at[2], used = 1;
    double sd[ROWS];
    for (int i = 0; i < count; i++)
        start = SV_MIN(start, (int)list[i].at[2]);
    for (int i = 0; i < count; i++) {
        images->at[0][i] = (int)(last->at[0] + offset_of(list[i].at[0], last->at[0], period_of(b->domain)));
        images->at[1][i] = (int)list[i].at[1];
        t[i] = (int)list[i].at[2] - start;
        sd[i] = b->local->sd[cell_of(b, &list[i])] / b->unit;
    }
    for (int axis = 0; b->local->reflected && axis < 2; axis++) {
        bool matters = true;
        for (int k = 0; k < used; k++)
            matters &= reflect(b->domain, table, axis, count, &images[k], &images[used + k]);
        used *= 1 + matters;
    }

    /* A column at a time. */
    for (int j = 0; j < count; j++, c += count) {
        int later[ROWS], lags[ROWS];
        float sums[ROWS] = {0};
        for (int i = j; i < count; i++) {
            later[i] = t[i] < t[j] ? -1 : 1;
            lags[i] = SV_MIN(later[i] * (t[i] - t[j]), SV_LOCAL_LAGS - 1);
        }
        for (int pair = 0; pair < used * used; pair++)
            add_correlation(table->values, &images[pair / used], &images[pair % used], j, count, later, lags,
                            sums);
        for (int i = j; i < count; i++)
            c[i] = t[i] / SV_LOCAL_LAGS == t[j] / SV_LOCAL_LAGS ? sd[j] / used * sd[i] * sums[i] : 0;
        c[j] += JITTER * sd[j] * sd[j] + (list[j].index < 0 ? 0 : b->data[list[j].index].variance);
    }
}

/* Column k of `u` is that of the group's spot k, and has a row for each of the list. The panels have the rows
 * from the last to the first, without the known values. */
static void pack(const builder *b, long group, const sv_spot *list, int count, int own, const double *u)
{
    int32_t *nodes = b->w->nodes + group * ROWS;
    int rows = 0, from[ROWS];
    for (int i = count - 1; i >= 0; i--)
        if (list[i].index >= 0) {
            from[rows] = i;
            nodes[rows++] = list[i].index;
        }
    for (int first = 0; first < own; first += SV_PANEL) {
        long index = group * PANELS + PANELS - 1 - first / SV_PANEL;
        sv_panel *panel = &b->w->panels[index];
        *panel = (sv_panel){SV_MIN(SV_PANEL, own - first), rows - first, nodes + first,
                            (size_t)index * ROWS * SV_PANEL};
        float *g = b->w->values + panel->start;
        for (int r = first; r < rows; r++, g += sv_panel_stride(panel))
            for (int k = 0; k < panel->columns; k++)
                g[k] = (float)u[(own - 1 - first - k) * count + from[r]];
    }
}

/* With C = L L^T on the list, the group's columns of U are the last of L^-T. */
static int whiten_group(void *context, long group, int worker, sv_error *error)
{
    const builder *b = context;
    sv_spot list[ROWS];
    int own = (int)SV_MIN(GROUP, b->w->count - group * GROUP), failed;
    int count = gather(b, b->known + (int)group * GROUP, own, list);
    double *c = b->scratch + (size_t)worker * (ROWS + GROUP) * ROWS, *u = c + count * count;
    fill_covariance(b, list, count, c);
    dpotrf_("L", &count, c, &count, &failed, 1);
    if (failed)
        return sv_fail(error, "the prior's covariance is not positive definite");
    memset(u, 0, (size_t)own * count * sizeof *u);
    for (int k = 0; k < own; k++)
        u[k * count + count - own + k] = 1;
    cblas_dtrsm(CblasColMajor, CblasLeft, CblasLower, CblasTrans, CblasNonUnit, count, own, 1, c, count, u,
                count);
    pack(b, group, list, count, own, u);
    return 0;
}

static int build(builder *b, sv_pool *scratch, sv_team *team, sv_error *error)
{
    sv_whitening *w = b->w;
    b->unseen = w->count ? SV_MIN(b->data->link, MOST_UNSEEN) : 0;
    b->known = list_known(b, NULL);
    int all = b->known + w->count;
    w->groups = (w->count + GROUP - 1) / GROUP;
    w->panels = SV_NEW(&w->pool, sv_panel, w->groups * PANELS);
    w->nodes = SV_NEW(&w->pool, int32_t, w->groups * ROWS);
    w->values = SV_NEW(&w->pool, float, w->groups *GROUP *ROWS);
    b->spots = SV_NEW(scratch, sv_spot, all);
    b->scratch = SV_NEW(scratch, double, sv_team_size(team) * (ROWS + GROUP) * ROWS);

    sv_spot *ranked = SV_NEW(scratch, sv_spot, all);
    if (w->pool.failed || scratch->failed)
        return sv_fail_memory(error);
    list_known(b, b->spots);
    list_data(b, b->spots + b->known);
    cut_groups(b, b->spots + b->known, w->count);
    for (int i = 0; i < all; i++) {
        ranked[i] = b->spots[i];
        ranked[i].index = i;
        ranked[i].at[2] += i < b->known ? (float)b->unseen : 0;
    }
    b->tree = sv_spot_tree_new(ranked, all, b->local->tables->lengths, scratch);
    return scratch->failed ? sv_fail_memory(error) : sv_team_try(team, w->groups, whiten_group, b, error);
}

sv_whitening *sv_whitening_new(const sv_domain *domain, const sv_local *local, double unit,
                               const sv_datum *data, int count, sv_team *team, sv_error *error)
{
    sv_whitening *w = sv_object_new(sizeof *w, error);
    if (!w)
        return NULL;
    w->count = count;
    sv_pool scratch = {0};
    builder b = {.w = w, .domain = domain, .local = local, .unit = unit, .data = data};
    int status = build(&b, &scratch, team, error);
    sv_pool_free(&scratch);
    if (status)
        sv_whitening_free(w);
    return status ? NULL : w;
}

void sv_whitening_free(sv_whitening *whitening)
{
    if (whitening)
        sv_pool_free(&whitening->pool);
}

double sv_whitening_bytes(double count)
{
    return count * (ROWS + 20) * sizeof(float);
}

void sv_whitening_apply(const sv_whitening *whitening, int width, const double *r, double *z, double *work)
{
    const sv_panel_sweep sweeps[] = {{whitening->values, SV_TRANSPOSED}, {whitening->values, SV_PLAIN}};
    sv_panels_solve_singly(whitening->panels, whitening->groups * PANELS, sweeps, whitening->count, width, r,
                           z, work);
}
