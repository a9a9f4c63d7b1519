#include "score/cells.h"

#include <math.h>

#include "base/random.h"
#include "score/interpolation.h"
#include "score/versus.h"

/* The arrays of one step. */
typedef struct {
    sv_scorer *scorer;
    const sv_array *map, *truth, *mask, *spread;
    const sv_array *obs; /* NULL unless observed cells are left out */
    size_t cells;        /* in the whole grid */
    double turn;
    uint64_t key;
} step_fields;

static sv_value_scores score_map(const step_fields *f, size_t cell)
{
    double truth = sv_value_at(f->truth, cell),
           error = sv_near(sv_mean_at(f->map, f->cells, cell), truth, f->turn) - truth;
    if (!isfinite(truth) || (f->mask && !(sv_value_at(f->mask, cell) > 0)) ||
        (f->scorer->withheld && isnan(error)) || (f->obs && !isnan(sv_value_at(f->obs, cell))))
        truth = error = NAN;
    sv_value_scores scored = {truth, isfinite(error) ? error : NAN, NAN, NAN, NAN, NAN, 0};
    if (f->scorer->spread == SV_SPREAD_SD && !isnan(scored.error)) {
        double sd = sv_value_at(f->spread, cell);
        if (isfinite(sd) && sd >= 0)
            sv_score_gaussian(&scored, fabs(sd), sv_random_uniform(f->key, cell));
        else
            scored.error = NAN;
    }
    return scored;
}

static void score_members(const step_fields *f, const size_t *cells, int count, sv_value_scores *value_scores,
                          int worker)
{
    const sv_ensemble *ensemble = &f->scorer->ensemble;
    float(*departures)[SV_SORT_LANES] = f->scorer->departures + worker * ensemble->members;
    double chances[SV_SORT_LANES];
    for (int lane = 0; lane < count; lane++)
        chances[lane] = sv_random_uniform(f->key, cells[lane]);
    for (long m = 0; m < ensemble->members; m++)
        for (int lane = 0; lane < count; lane++)
            departures[m][lane] = (float)sv_near(sv_value_at(f->spread, (size_t)m * f->cells + cells[lane]) -
                                                     value_scores[lane].truth,
                                                 0, f->turn);
    sv_score_ensemble(ensemble, departures, chances, count, value_scores);
}

/* A task is BLOCK consecutive cells of the window. */
enum { BLOCK = 16 * SV_SORT_LANES };

static void score_block(void *context, long block, int worker)
{
    const step_fields *f = context;
    const sv_window *window = &f->scorer->window;
    long end = SV_MIN((block + 1) * BLOCK, (long)sv_window_cells(window));
    for (long first = block * BLOCK; first < end; first += SV_SORT_LANES) {
        sv_value_scores *value_scores = f->scorer->value_scores + first;
        size_t cells[SV_SORT_LANES];
        int count = (int)SV_MIN(end - first, SV_SORT_LANES);
        bool any = false;
        for (int lane = 0; lane < count; lane++) {
            cells[lane] =
                sv_window_cell(window, (first + lane) % window->x.count, (first + lane) / window->x.count);
            value_scores[lane] = score_map(f, cells[lane]);
            any |= !isnan(value_scores[lane].error);
        }
        if (any && f->scorer->spread == SV_SPREAD_MEMBERS)
            score_members(f, cells, count, value_scores, worker);
    }
}

int sv_cells_judge(sv_scorer *s, long t, sv_error *error)
{
    sv_stage *stage = s->stage;
    if (sv_stage_emit(stage, t, t, error) || !sv_stage_frame(stage, t, error))
        return -1;
    const char *spread = s->withheld ? "withheld_sd" : sv_spread_names[s->spread];
    step_fields fields = {
        .scorer = s,
        .map = sv_held_array(stage, t, s->variable->name),
        .truth = sv_held_array(stage, t, s->reference->name),
        .mask = sv_held_array(stage, t, "mask"),
        .spread = s->spread == SV_SPREAD_NONE ? NULL : sv_held_array(stage, t, spread),
        .obs = s->unobserved ? sv_held_array(stage, t, "obs") : NULL,
        .cells = sv_header_cells(&stage->in),
        .turn = sv_turn_of(&stage->in),
        .key = sv_random_key(s->ledgers.seed, "rank", sv_absolute_step(&stage->in.time, t), 0),
    };
    sv_team_run(s->team, ((long)sv_window_cells(&s->window) + BLOCK - 1) / BLOCK, score_block, &fields);
    const sv_value_scores *scored = s->value_scores;
    for (long row = 0; row < s->window.y.count; row++)
        for (long column = 0; column < s->window.x.count; column++, scored++) {
            if (isnan(scored->truth))
                continue;
            size_t cell = sv_window_cell(&s->window, column, row);
            sv_entry entry = {*scored, .place[2] = (double)t, .other = NAN, .pass = t};
            if (s->versus && !isnan(scored->error))
                entry.other = sv_near(sv_versus_cell(s->versus, cell), scored->truth, fields.turn);
            sv_scorer_count(s, cell, &entry);
        }
    return 0;
}
