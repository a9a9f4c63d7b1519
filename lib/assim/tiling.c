#include "assim/tiling.h"

#include <math.h>
#include <string.h>

#include "assim/sums.h"

/* Small pieces wait in a queue, which evens out the threads' loads. */
enum { SLOTS_PER_WORKER = 4, FEW_FIELDS = 64 };
/* Beyond so many bytes the sums go to a temporary file, and so do the steps that the stage holds. */
static const size_t ROOM = 500e6;

/* Leaves out the pieces that map none of `count` points from `first`. An axis of `period` points may wrap. */
static void narrow(sv_layout *layout, long period, long first, long count)
{
    long kept = 0;
    for (const sv_piece *piece = layout->pieces; piece < layout->pieces + layout->count; piece++) {
        bool wanted = false;
        for (long at = piece->first + piece->skip, end = at + piece->targets; at < end && !wanted; at++) {
            long place = (period ? sv_wrap(at, period) : at) - first;
            wanted = place >= 0 && place < count;
        }
        if (wanted)
            layout->pieces[kept++] = *piece;
    }
    layout->count = kept;
}

static const sv_layout *east_of(const sv_tiling *tiling, long row)
{
    const sv_layout *own = tiling->layouts[SV_NORTH].pieces[row].east;
    return own ? own : &tiling->layouts[SV_EAST];
}

static size_t piece_size(const sv_tiling *tiling)
{
    const sv_layout *north = &tiling->layouts[SV_NORTH];
    size_t cells = 0;
    for (long row = 0; row < north->count; row++)
        cells = SV_MAX(cells, (size_t)east_of(tiling, row)->most_targets * north->pieces[row].targets);
    return cells * tiling->layouts[SV_TIME].most_targets * tiling->fields;
}

static sv_sums sums_of(const sv_tiling *tiling)
{
    const sv_stage *stage = tiling->series->stage;
    const long steps = SV_MIN(tiling->layouts[SV_TIME].most_targets, sv_range_length(sv_stage_steps(stage)));
    sv_sums sums = {sv_stage_box(stage), (int)steps, tiling->fields + tiling->normalise,
                    .type = tiling->type};
    const double bytes = (double)sums.steps * sums.fields * (double)sv_box_cells(sums.box) * sums.type;
    sums.band = sums.box.ny;
    if (bytes > (double)stage->room)
        sums.band = SV_MIN(tiling->layouts[SV_NORTH].most_targets, sums.box.ny);
    return sums;
}

int sv_tiling_plan(sv_tiling *tiling, sv_team *team, const char *remedy, sv_error *error)
{
    sv_stage *stage = tiling->series->stage;
    sv_layout *layouts = tiling->layouts;
    sv_box box = sv_stage_box(stage);
    sv_range own = sv_stage_steps(stage);
    narrow(&layouts[SV_EAST], stage->in.x.count, box.x, box.nx);
    narrow(&layouts[SV_NORTH], 0, box.y, box.ny);
    narrow(&layouts[SV_TIME], 0, own.first, own.last + 1 - own.first);
    long pieces = layouts[SV_EAST].count * layouts[SV_NORTH].count * layouts[SV_TIME].count;
    tiling->workers = tiling->threaded && pieces < sv_team_size(team) ? 1 : sv_team_size(team);
    tiling->slots =
        tiling->workers * (tiling->workers == 1 || tiling->fields > FEW_FIELDS ? 1 : SLOTS_PER_WORKER);
    stage->room = stage->room ? stage->room : ROOM;
    /* The sums, a finished step, the pieces, and the steps that the stage holds. */
    const sv_sums sums = sums_of(tiling);
    const double values = (double)sums.steps * sums.fields * sums.band * box.nx +
                          4.0 * sums.fields * (double)sv_box_cells(box) +
                          (double)SV_MIN(tiling->slots, pieces) * (double)piece_size(tiling);
    const double step = 20.0 * (double)sv_header_cells(&stage->in) +
                        (double)sums.fields * (double)sv_box_cells(box) * tiling->type;
    const double held = fmin(step * layouts[SV_TIME].most_points, (double)stage->room + 2 * step);
    sv_progress_expect(stage->progress, values * tiling->type + held);
    return sv_memory_check(values * tiling->type + held, "blending the pieces of this grid", remedy, error);
}

typedef struct {
    sv_piece pieces[SV_AXES];
    char *values;
    sv_errand errand;
} slot;

typedef struct {
    const sv_tiling *tiling;
    sv_team *team; /* that shares out the slots */
    sv_box box;
    sv_range own;
    slot *slots;          /* a ring */
    long gathered, added; /* pieces */
    bool begun;
    size_t cells;
    sv_sums sums;   /* after the fields comes any weight to normalise by */
    double *fields; /* a finished step of those */
    double *land;   /* [ny][nx]: NaN where it is always land */
    long delivered;
    double work, done; /* of all pieces and of those solved, in the points that they use */
} blender;

/* Of a piece's targets along x from `i` on, those that follow each other in the box: returns how many, and
 * moves `i` to the first and `column` to its place in the box. */
static int next_run(const blender *b, const sv_piece *x, int *i, long *column)
{
    for (; *i < x->targets; ++*i) {
        *column = sv_wrap(x->first + x->skip + *i, b->tiling->series->stage->in.x.count) - b->box.x;
        if (*column >= 0 && *column < b->box.nx)
            return (int)SV_MIN(x->targets - *i, b->box.nx - *column);
    }
    return 0;
}

static sv_range rows_of(const blender *b, const sv_piece *y)
{
    long first = y->first + y->skip - b->box.y;
    return (sv_range){SV_MAX(first, 0), SV_MIN(first + y->targets, b->box.ny) - 1};
}

static bool has_sea(const blender *b, const sv_piece pieces[SV_AXES])
{
    sv_range rows = rows_of(b, &pieces[SV_NORTH]);
    long column;
    for (int i = 0, run; (run = next_run(b, &pieces[SV_EAST], &i, &column)); i += run)
        for (long row = rows.first; row <= rows.last; row++)
            for (int k = 0; k < run; k++)
                if (!isnan(b->land[row * b->box.nx + column + k]))
                    return true;
    return false;
}

/* Moves on from `at` to the next pieces with sea in the box, along x first and along time last. Returns false
 * at the end. */
static bool next_piece(const blender *b, long at[SV_AXES], sv_piece pieces[SV_AXES])
{
    const sv_layout *north = &b->tiling->layouts[SV_NORTH], *time = &b->tiling->layouts[SV_TIME];
    for (; at[SV_TIME] < time->count; at[SV_TIME]++, at[SV_NORTH] = 0)
        for (; at[SV_NORTH] < north->count; at[SV_NORTH]++, at[SV_EAST] = 0)
            for (const sv_layout *east = east_of(b->tiling, at[SV_NORTH]); at[SV_EAST] < east->count;) {
                pieces[SV_EAST] = east->pieces[at[SV_EAST]++];
                pieces[SV_NORTH] = north->pieces[at[SV_NORTH]];
                pieces[SV_TIME] = time->pieces[at[SV_TIME]];
                if (has_sea(b, pieces))
                    return true;
            }
    return false;
}

static double work_of(const sv_piece pieces[SV_AXES])
{
    return (double)pieces[SV_EAST].count * pieces[SV_NORTH].count * pieces[SV_TIME].count;
}

/* sum += weight * ramp * values, in the precision of `type`; NULL values are ones. */
static void add_row(sv_type type, void *restrict sum, const void *restrict values, const double *ramp,
                    double weight, int count)
{
    for (int i = 0; type == SV_FLOAT32 && i < count; i++)
        ((float *)sum)[i] += (float)weight * (float)ramp[i] * (values ? ((const float *)values)[i] : 1);
    for (int i = 0; type == SV_FLOAT64 && i < count; i++)
        ((double *)sum)[i] += weight * ramp[i] * (values ? ((const double *)values)[i] : 1);
}

static void add_field(const blender *b, const slot *s, int field, int k, long t)
{
    const sv_piece *x = &s->pieces[SV_EAST], *y = &s->pieces[SV_NORTH], *time = &s->pieces[SV_TIME];
    const sv_type type = b->tiling->type;
    sv_range rows = rows_of(b, y);
    long column;
    for (int i = 0, run; (run = next_run(b, x, &i, &column)); i += run)
        for (long row = rows.first, j = row + b->box.y - y->first - y->skip; row <= rows.last; row++, j++) {
            size_t from = (((size_t)field * time->targets + k) * y->targets + j) * x->targets + i;
            add_row(type, sv_sums_row(&b->sums, t, field, row) + column * type,
                    field < b->tiling->fields ? s->values + from * type : NULL, x->weights + i,
                    time->weights[k] * y->weights[j], run);
        }
}

static int add_piece(blender *b, const slot *s, sv_error *error)
{
    const sv_piece *time = &s->pieces[SV_TIME];
    if (sv_sums_hold(&b->sums, rows_of(b, &s->pieces[SV_NORTH]), error))
        return -1;
    for (int k = 0; k < time->targets; k++) {
        long t = time->first + time->skip + k;
        if (t < b->own.first || t > b->own.last)
            continue;
        for (int field = 0; field < b->sums.fields; field++)
            add_field(b, s, field, k, t);
    }
    return 0;
}

/* Delivers the steps before `end`, and lets go of those before `keep`. */
static int deliver_before(blender *b, long end, long keep, sv_error *error)
{
    const sv_tiling *tiling = b->tiling;
    size_t count = tiling->fields * b->cells;
    for (long t; (t = b->delivered) < SV_MIN(end, b->own.last + 1); b->delivered++) {
        if (sv_sums_take(&b->sums, t, b->fields, error))
            return -1;
        for (double *field = b->fields; tiling->normalise && field < b->fields + count; field += b->cells)
            for (size_t cell = 0; cell < b->cells; cell++) {
                double mean = field[cell] / b->fields[count + cell];
                field[cell] = tiling->type == SV_FLOAT32 ? (float)mean : mean;
            }
        if (sv_series_blank_land(tiling->series, t, b->box, (size_t)tiling->fields, b->fields, error) ||
            tiling->deliver(tiling->context, t, b->fields, error) ||
            sv_series_emit(tiling->series, t + 1, keep, error))
            return -1;
    }
    return 0;
}

static int solve_slot(void *context, long index, int worker, sv_error *error)
{
    const blender *b = context;
    const slot *s = &b->slots[index];
    return b->tiling->solve(b->tiling->context, (int)index, worker, s->pieces, s->values, error);
}

static slot *slot_of(const blender *b, long piece)
{
    return &b->slots[piece % b->tiling->slots];
}

static int begin(blender *b, sv_error *error)
{
    sv_stage *stage = b->tiling->series->stage;
    if (!b->begun && sv_stage_begin(stage, error))
        return -1;
    b->begun = true;
    return 0;
}

/* Adds the pieces before `end` in their order. Unless they are solved apart, all that wait are solved first.
 */
static int add_pieces(blender *b, long end, sv_error *error)
{
    const sv_tiling *tiling = b->tiling;
    sv_progress *progress = tiling->series->stage->progress;
    if (begin(b, error))
        return -1;
    if (b->done == 0)
        sv_progress_count(progress, 0);
    if (!tiling->apart && sv_team_try(b->team, end - b->added, solve_slot, b, error))
        return -1;
    for (; b->added < end; b->added++) {
        slot *s = slot_of(b, b->added);
        const sv_piece *time = &s->pieces[SV_TIME];
        if (deliver_before(b, time->first + time->skip, time->first - tiling->past, error) ||
            (tiling->apart && sv_team_await(b->team, &s->errand, error)) || add_piece(b, s, error))
            return -1;
        b->done += work_of(s->pieces);
        sv_progress_count(progress, b->done / b->work);
    }
    return 0;
}

static int take_piece(blender *b, const sv_piece pieces[SV_AXES], sv_error *error)
{
    const sv_tiling *tiling = b->tiling;
    slot *s = slot_of(b, b->gathered);
    const int index = (int)(s - b->slots);
    memcpy(s->pieces, pieces, sizeof s->pieces);
    if (tiling->gather
            ? tiling->gather(tiling->context, index, s->pieces, error)
            : sv_series_hold(tiling->series, pieces[SV_TIME].first + pieces[SV_TIME].count - 1, error))
        return -1;
    if (tiling->apart) {
        s->errand = (sv_errand){solve_slot, b, index, .urgent = tiling->urgent};
        sv_team_post(b->team, &s->errand);
    }
    if (++b->gathered - b->added < tiling->slots)
        return 0;
    return add_pieces(b, tiling->apart ? b->added + 1 : b->gathered, error);
}

static int blend(blender *b, sv_error *error)
{
    const sv_tiling *tiling = b->tiling;
    const sv_layout *time = &tiling->layouts[SV_TIME];
    /* To begin may take a trial map. The first pieces are posted before that, unless steps must be passed
     * over. */
    if ((!tiling->apart || b->own.first > 0) &&
        (begin(b, error) || (time->count > 0 && sv_series_emit(tiling->series, b->own.first,
                                                               time->pieces->first - tiling->past, error))))
        return -1;
    sv_piece next[SV_AXES];
    for (long at[SV_AXES] = {0}; next_piece(b, at, next);)
        b->work += work_of(next);
    for (long at[SV_AXES] = {0}; next_piece(b, at, next);)
        if (take_piece(b, next, error))
            return -1;
    return -(add_pieces(b, b->gathered, error) || deliver_before(b, b->own.last + 1, b->delivered, error));
}

int sv_tiling_run(const sv_tiling *tiling, sv_team *team, sv_error *error)
{
    sv_stage *stage = tiling->series->stage;
    sv_pool pool = {0};
    blender b = {tiling, tiling->workers > 1 ? team : NULL, .box = sv_stage_box(stage),
                 .own = sv_stage_steps(stage)};
    b.delivered = b.own.first;
    b.cells = sv_box_cells(b.box);
    b.sums = sums_of(tiling);
    b.fields = SV_NEW(&pool, double, b.sums.fields *b.cells);
    b.land = SV_NEW(&pool, double, b.cells);
    b.slots = SV_NEW(&pool, slot, tiling->slots);
    for (int i = 0; b.slots && i < tiling->slots; i++)
        b.slots[i].values = SV_NEW(&pool, char, piece_size(tiling) * tiling->type);
    const sv_variable *mask = sv_header_find(&stage->in, "mask");
    if (pool.failed || !b.slots) {
        sv_pool_free(&pool);
        return sv_fail_memory(error);
    }
    bool failed =
        sv_sums_open(&b.sums, error) ||
        (mask && !mask->per_step && sv_series_blank_land(tiling->series, 0, b.box, 1, b.land, error)) ||
        blend(&b, error) || sv_stage_finish(stage, error);
    for (long piece = b.added; piece < b.gathered; piece++)
        sv_team_withdraw(b.team, &slot_of(&b, piece)->errand);
    sv_sums_free(&b.sums);
    sv_pool_free(&pool);
    return -failed;
}
