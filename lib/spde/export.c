#include <errno.h>
#include <string.h>

#include "spde/precision.h"

/* Prints a block of Q whose corner is at (row, column), or its lower triangle if that is on the diagonal, and
 * returns the number of entries. They depend on the pattern alone, so with `out` NULL it counts ahead. */
static long print_block(const sv_domain *domain, sv_stencil block, long row, long column, FILE *out)
{
    long cells = (long)sv_domain_cells(domain), total = 0;
    for (long cell = 0; cell < cells; cell++) {
        long places[SV_MOST_POINTS];
        double values[SV_MOST_POINTS];
        int count = 0;
        for (int p = 0; domain->sea[cell] && p < block.pattern->count; p++) {
            sv_offset o = block.pattern->offsets[p];
            long there = sv_domain_cell(domain, cell % domain->nx + o.x, cell / domain->nx + o.y);
            if (there < 0 || !domain->sea[there] || column + there > row + cell)
                continue;
            int i = 0; /* on a narrow torus several offsets reach one cell */
            while (i < count && places[i] != there)
                i++;
            values[i] = (i < count ? values[i] : 0) + block.planes[p * cells + cell];
            places[i] = there;
            count += i == count;
        }
        for (int i = 0; out && i < count; i++)
            fprintf(out, "%ld %ld %.17g\n", row + cell + 1, column + places[i] + 1, values[i]);
        total += count;
    }
    return total;
}

static long count_entries(const sv_prior *prior, long layers, double *block)
{
    long total = 0, cells = (long)sv_domain_cells(&prior->domain);
    for (int lag = 0; lag <= prior->band.lags && lag < layers; lag++)
        total += (layers - lag) * print_block(&prior->domain, (sv_stencil){prior->band.patterns[lag], block},
                                              lag * cells, 0, NULL);
    return total;
}

enum { HELD = 3 };

static int print_steps(sv_stage *stage, const sv_prior *prior, sv_transition ring[HELD], double *block,
                       FILE *out, sv_error *error)
{
    const sv_domain *domain = &prior->domain;
    long cells = (long)sv_domain_cells(domain), hidden = sv_prior_hidden_steps(prior);
    long layers = hidden + stage->out.time.count;
    sv_row row = {.step = ring};
    if (sv_prior_read(prior, stage, 0, ring, error))
        return -1;
    fprintf(out, "%%%%MatrixMarket matrix coordinate real symmetric\n");
    fprintf(out, "%% nx %d, ny %d, steps %ld, of which the first %ld are hidden\n", domain->nx, domain->ny,
            layers, hidden);
    fprintf(out, "%ld %ld %ld\n", layers * cells, layers * cells, count_entries(prior, layers, block));
    for (long layer = 0; layer < layers && !ferror(out); layer++) {
        long t = layer - hidden;
        sv_transition *next = layer + 1 == layers     ? NULL
                              : t < 0 || prior->fixed ? ring
                                                      : &ring[(t + 1) % HELD];
        if (next && next != row.step && sv_prior_read(prior, stage, t + 1, next, error))
            return -1;
        /* The input is checked to its end before the last lines make the file look whole. */
        if (next ? sv_stage_emit(stage, t + 1, t + 1, error) : sv_stage_finish(stage, error))
            return -1;
        row = (sv_row){row.before, row.step, next, layer == 0, layer + 2 == layers};
        for (int lag = (int)SV_MIN(prior->band.lags, layer); lag >= 0; lag--) {
            sv_prior_row(prior, &row, lag, block);
            print_block(domain, (sv_stencil){prior->band.patterns[lag], block}, layer * cells,
                        (layer - lag) * cells, out);
        }
        row = (sv_row){.before = row.step, .step = next};
    }
    return fflush(out) || ferror(out) ? sv_fail(error, "cannot write the matrix: %s", strerror(errno)) : 0;
}

int sv_precision_export(sv_stage *stage, const sv_prior *prior, FILE *out, sv_error *error)
{
    sv_pool pool = {0};
    sv_transition ring[HELD];
    for (int i = 0; i < HELD; i++)
        ring[i] = sv_transition_new(prior, &pool);
    double *block = SV_NEW(&pool, double, sv_domain_cells(&prior->domain) * sv_band_points(&prior->band));
    int status = pool.failed ? sv_fail_memory(error) : print_steps(stage, prior, ring, block, out, error);
    sv_pool_free(&pool);
    return status;
}
