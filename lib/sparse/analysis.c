#include "sparse/analysis.h"

#include <stdlib.h>
#include <string.h>

#include "base/object.h"
#include "sparse/dissection.h"

enum { MOST_VALUES = INT32_MAX / 2 };

/* The graph of the matrix, while it is analysed. */
typedef struct {
    const sv_domain *domain;
    int layers;
    const sv_band *band;
    sv_index *latest; /* [columns]: the last entry made in each row */
} graph;

/* Weak, because CHOLMOD may be built without OpenMP. */
extern void omp_set_max_active_levels(int levels) __attribute__((weak));

void sv_cholmod_start(cholmod_common *common)
{
    /* It asks OpenMP for four threads whatever the environment says; the limit is per thread. */
    if (omp_set_max_active_levels)
        omp_set_max_active_levels(0);
    cholmod_l_start(common);
    common->print = 0; /* it would write to standard output, where the stream goes */
    common->supernodal = CHOLMOD_SUPERNODAL;
    common->quick_return_if_not_posdef = true;
    common->useGPU = 0;
    common->nmethods = 1;
    common->method[0].ordering = CHOLMOD_NATURAL;
}

cholmod_sparse sv_analysis_matrix(const sv_analysis *analysis, double *entries)
{
    return (cholmod_sparse){.nrow = (size_t)analysis->columns,
                            .ncol = (size_t)analysis->columns,
                            .nzmax = (size_t)analysis->starts[analysis->columns],
                            .p = analysis->starts,
                            .i = analysis->rows,
                            .x = entries,
                            .stype = -1,
                            .itype = CHOLMOD_LONG,
                            .xtype = entries ? CHOLMOD_REAL : CHOLMOD_PATTERN,
                            .dtype = CHOLMOD_DOUBLE,
                            .packed = true};
}

sv_supernode sv_analysis_supernode(const sv_analysis *analysis, long index)
{
    const cholmod_factor *l = analysis->symbolic;
    const sv_index *first = l->super, *row_starts = l->pi, *starts = l->px, *rows = l->s;
    return (sv_supernode){first[index], (int)(first[index + 1] - first[index]),
                          (int)(row_starts[index + 1] - row_starts[index]), rows + row_starts[index],
                          (size_t)starts[index]};
}

/* The entry of `column` in the row of a node, made if it is new; -1 if that is not in the lower triangle. */
static sv_index entry_at(sv_analysis *a, const graph *g, long column, long node)
{
    long row = a->column_of[node];
    if (row < column)
        return -1;
    if (g->latest[row] < a->starts[column]) {
        g->latest[row] = a->starts[column + 1]++;
        a->rows[g->latest[row]] = row;
    }
    return g->latest[row];
}

static void list_column(sv_analysis *a, const graph *g, long column)
{
    const sv_domain *domain = g->domain;
    long cells = (long)sv_domain_cells(domain), layer = a->node_of[column] / cells;
    long cell = a->node_of[column] % cells, block = sv_band_points(g->band) * cells;
    const sv_pattern *own = g->band->patterns[0];
    int x = (int)(cell % domain->nx), y = (int)(cell / domain->nx);
    int32_t *within = a->entry_of + layer * block, *between = within + own->count * cells;

    /* The diagonal, then the neighbours in the node's own layer; an odd place marks the mirror entry. */
    a->starts[column + 1] = a->starts[column];
    entry_at(a, g, column, a->node_of[column]);
    for (int p = 0; p < own->count; p++) {
        sv_offset o = own->offsets[p];
        long there = sv_domain_cell(domain, x + o.x, y + o.y);
        sv_index entry = there < 0 ? -1 : entry_at(a, g, column, layer * cells + there);
        if (entry < 0)
            continue;
        within[p * cells + cell] = (int32_t)(2 * entry);
        if (there != cell)
            within[sv_pattern_find(own, -o.x, -o.y) * cells + there] = (int32_t)(2 * entry + 1);
    }

    /* The neighbours in the layers before and after. */
    for (int lag = 1; lag <= g->band->lags; lag++)
        for (int p = 0; p < g->band->patterns[lag]->count; p++, between += cells) {
            sv_offset o = g->band->patterns[lag]->offsets[p];
            long before = layer >= lag ? sv_domain_cell(domain, x + o.x, y + o.y) : -1;
            long after = layer + lag < g->layers ? sv_domain_cell(domain, x - o.x, y - o.y) : -1;
            sv_index entry;
            if (before >= 0 && (entry = entry_at(a, g, column, (layer - lag) * cells + before)) >= 0)
                between[cell] = (int32_t)(2 * entry);
            if (after >= 0 && (entry = entry_at(a, g, column, (layer + lag) * cells + after)) >= 0)
                between[lag * block + after] = (int32_t)(2 * entry);
        }
}

static void list_entries(sv_analysis *a, const graph *g)
{
    memset(a->column_of, -1, (size_t)a->nodes * sizeof *a->column_of);
    memset(a->entry_of, -1, a->value_count * sizeof *a->entry_of);
    memset(g->latest, -1, (size_t)a->columns * sizeof *g->latest);
    for (long column = 0; column < a->columns; column++)
        a->column_of[a->node_of[column]] = (int32_t)column;
    for (long column = 0; column < a->columns; column++)
        list_column(a, g, column);
}

/* CHOLMOD follows the order with a postorder of its own, which is folded into ours. */
static int find_supernodes(sv_analysis *a, const graph *g, sv_error *error)
{
    cholmod_common common;
    sv_cholmod_start(&common);
    cholmod_sparse pattern = sv_analysis_matrix(a, NULL);
    a->symbolic = cholmod_l_analyze(&pattern, &common);
    a->cost.flops = common.fl;
    cholmod_l_finish(&common);
    if (!a->symbolic)
        return sv_fail_memory(error);

    /* Renumber the columns, and list their entries again if any has moved. */
    const sv_index *order = a->symbolic->Perm;
    bool moved = false;
    for (long column = 0; column < a->columns; column++) {
        g->latest[column] = a->node_of[order[column]];
        moved |= order[column] != column;
    }
    for (long column = 0; column < a->columns; column++)
        a->node_of[column] = (int32_t)g->latest[column];
    if (moved)
        list_entries(a, g);
    return 0;
}

static int cut_panels(sv_analysis *a, sv_error *error)
{
    const cholmod_factor *l = a->symbolic;
    int32_t *nodes = SV_NEW(&a->pool, int32_t, l->ssize);
    a->panels = SV_NEW(&a->pool, sv_panel, l->nsuper + l->n / SV_PANEL);
    if (a->pool.failed)
        return sv_fail_memory(error);
    size_t values = 0;
    double tallest = 0;
    for (long index = 0; index < (long)l->nsuper; index++) {
        sv_supernode s = sv_analysis_supernode(a, index);
        for (int r = 0; r < s.rows; r++)
            nodes[r] = a->node_of[s.row_list[r]];
        for (int c = 0; c < s.columns; c += SV_PANEL) {
            sv_panel *panel = &a->panels[a->panel_count++];
            *panel = (sv_panel){SV_MIN(SV_PANEL, s.columns - c), s.rows - c, nodes + c, values};
            values += (size_t)panel->rows * (size_t)sv_panel_stride(panel);
        }
        nodes += s.rows;
        tallest = SV_MAX(tallest, s.rows);
    }
    a->cost.bytes = (double)values * sizeof(double);
    a->cost.work_bytes =
        ((double)l->xsize + (double)a->starts[a->columns] + 3 * tallest * tallest) * sizeof(double);
    return 0;
}

static int analyse(sv_analysis *a, graph *g, sv_pool *scratch, sv_error *error)
{
    /* Refuse what cannot be indexed or held. */
    int points = sv_band_points(g->band);
    double values = (double)sv_domain_cells(g->domain) * g->layers * points;
    const char *remedy = "take a shorter window, or cut the grid down with svt-select --box";
    if (values > MOST_VALUES)
        return sv_fail(error, "a matrix of %.3g entries, about %.3g GB, is too large to factor; %s", values,
                       8e-9 * values, remedy);
    if (sv_memory_check(32 * values, "ordering the matrix", remedy, error))
        return -1;
    a->nodes = (long)sv_domain_cells(g->domain) * g->layers;
    a->columns = (long)sv_domain_sea_cells(g->domain) * g->layers;
    a->value_count = (size_t)values;
    a->node_of = SV_NEW(&a->pool, int32_t, a->columns);
    a->column_of = SV_NEW(&a->pool, int32_t, a->nodes);
    a->starts = SV_NEW(&a->pool, sv_index, a->columns + 1);
    a->rows = SV_NEW(&a->pool, sv_index, a->columns * (points - g->band->patterns[0]->count / 2));
    a->entry_of = SV_NEW(&a->pool, int32_t, a->value_count);
    g->latest = SV_NEW(scratch, sv_index, a->columns);
    if (a->pool.failed || scratch->failed)
        return sv_fail_memory(error);

    /* Order by nested dissection, with separators as thick as the stencil reaches. */
    sv_offset reach = {0, 0};
    for (const sv_pattern *const *p = g->band->patterns; p <= g->band->patterns + g->band->lags; p++)
        reach = (sv_offset){SV_MAX(reach.x, (*p)->reach.x), SV_MAX(reach.y, (*p)->reach.y)};
    if (sv_dissect(g->domain, g->layers, reach, SV_MAX(g->band->lags, 1), a->node_of, error))
        return -1;

    /* The pattern in that order, and from it the factor's. */
    list_entries(a, g);
    return a->columns > 0 && (find_supernodes(a, g, error) || cut_panels(a, error)) ? -1 : 0;
}

sv_analysis *sv_analysis_layered(const sv_domain *domain, int layers, const sv_band *band, sv_error *error)
{
    sv_pool scratch = {0};
    sv_analysis *analysis = sv_object_new(sizeof *analysis, error);
    graph g = {domain, layers, band, NULL};
    int status = analysis ? analyse(analysis, &g, &scratch, error) : -1;
    sv_pool_free(&scratch);
    if (!status)
        return analysis;
    sv_analysis_free(analysis);
    return NULL;
}

sv_analysis *sv_analysis_new(const sv_domain *domain, const sv_pattern *pattern, sv_error *error)
{
    return sv_analysis_layered(domain, 1, &(sv_band){0, {pattern}}, error);
}

void sv_analysis_free(sv_analysis *analysis)
{
    if (!analysis)
        return;
    cholmod_common common;
    sv_cholmod_start(&common);
    cholmod_l_free_factor(&analysis->symbolic, &common);
    cholmod_l_finish(&common);
    sv_pool_free(&analysis->pool);
}

sv_cholesky_cost sv_analysis_cost(const sv_analysis *analysis)
{
    return analysis->cost;
}
