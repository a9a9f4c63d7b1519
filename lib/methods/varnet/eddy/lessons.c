/* The patches that a training cuts from its examples, and its validation on them. */
#include <math.h>
#include <string.h>

#include "base/random.h"
#include "methods/varnet/eddy/examples.h"

/* Cells and days along the edges of a view whose errors do not count, unless the scene ends there too. */
enum { RIM = 2 };
/* A lesson with fewer samples than the first is drawn again, and one with fewer than the second counts for
 * less. */
enum { LEAST_SAMPLES = 60, AMPLE = 300, TRIES = 20 };
/* The errors of a pair lie within so many cells and days; on a track, so many samples apart. */
static const int PAIR_REACH[SV_AXES] = {3, 3, 3}, TRACK_PARTNERS = 5;
/* The chances that the covariate is dropped, of another time, and under clouds. */
static const double DROPPED = 0.35, LAGGED = 0.04, CLOUDED = 0.2;
/* The chance that it is blurred and noisy. That of a simulation is too good to be true. */
static const double ROUGH = 0.25, ROUGH_WITH_TRUTH = 0.6, AS_IT_IS = 0.75;

static bool counts(const sv_example *e, const sv_scene_view *view, const float at[SV_AXES])
{
    for (int axis = 0; axis < SV_AXES; axis++) {
        const int first = view->first[axis], last = first + view->size.n[axis] - 1;
        const int low = first + (first > 0 ? RIM : 0),
                  high = last - (last + 1 < e->scene.mesh.n[axis] ? RIM : 0);
        if (at[axis] < SV_MAX((float)low, e->low[axis]) || at[axis] > SV_MIN((float)high, e->high[axis]))
            return false;
    }
    return e->uses[(int)(at[SV_TIME] + 0.5F)] == SV_FOR_TRAINING;
}

static void add(const sv_scene_view *view, sv_spot sample, sv_lesson *lesson)
{
    for (int axis = 0; axis < SV_AXES; axis++)
        sample.at[axis] = sv_view_place(view, axis, sample.at[axis]);
    sample.error *= (float)sv_image_sign(view->image);
    lesson->samples[lesson->count++] = sample;
}

static bool take_node(const sv_example *e, const sv_scene_view *view, sv_spot *sample)
{
    const int *n = e->scene.mesh.n;
    const float *at = sample->at;
    if (!counts(e, view, at))
        return false;
    sample->error =
        (float)e
            ->errors[((long)at[SV_TIME] * n[SV_NORTH] + (long)at[SV_NORTH]) * n[SV_EAST] + (long)at[SV_EAST]];
    return !isnan(sample->error);
}

static void take_truth(const sv_example *e, const sv_scene_view *view, sv_random *random, sv_lesson *lesson)
{
    lesson->partner = 1;
    lesson->stride = 2;
    for (int i = 0; i < SV_MOST_SAMPLES && lesson->count < SV_MOST_SAMPLES; i++) {
        sv_spot pair[2] = {0};
        const bool same_day = i % 2;
        for (int axis = 0; axis < SV_AXES; axis++) {
            const long reach = axis == SV_TIME && same_day ? 0 : PAIR_REACH[axis];
            pair[0].at[axis] = (float)(view->first[axis] + sv_random_below(random, view->size.n[axis]));
            pair[1].at[axis] = pair[0].at[axis] + (float)(sv_random_below(random, 2 * reach + 1) - reach);
        }
        if (take_node(e, view, &pair[0]) && take_node(e, view, &pair[1])) {
            add(view, pair[0], lesson);
            add(view, pair[1], lesson);
        }
    }
}

/* Of more than there is room for, it takes an even share. */
static void take_passes(const sv_example *e, const sv_scene_view *view, sv_random *random, sv_lesson *lesson)
{
    long count = 0;
    lesson->partner = 1 + (int)sv_random_below(random, TRACK_PARTNERS);
    lesson->stride = 1;
    for (long i = 0; i < e->count; i++)
        count += counts(e, view, e->samples[i].at);
    for (long i = 0, seen = 0; i < e->count; i++)
        if (counts(e, view, e->samples[i].at) && seen++ % (count / SV_MOST_SAMPLES + 1) == 0)
            add(view, e->samples[i], lesson);
}

static sv_spoiling random_spoiling(const sv_example *e, sv_random *random)
{
    const double rough = e->errors ? ROUGH_WITH_TRUTH : ROUGH;
    sv_spoiling how = {.dropped = sv_random_next(random) < DROPPED, .key = random->key};
    if (sv_random_next(random) < LAGGED)
        how.lag = e->scene.mesh.n[SV_TIME] / 2;
    if (sv_random_next(random) < CLOUDED)
        how.clouds = 0.1 + 0.75 * sv_random_next(random);
    if (sv_random_next(random) < rough) {
        how.noise = (e->errors ? 0.9 : 0.5) * sv_random_next(random);
        how.grain.cells = 3 * sv_random_next(random);
        how.grain.steps = how.grain.cells * sv_random_next(random);
        how.blur.cells = sv_random_next(random);
        how.blur.steps = 1.5 * sv_random_next(random);
    }
    return how;
}

void sv_examples_draw(const sv_examples *examples, uint64_t key, sv_scene_view *view, sv_lesson *lesson)
{
    sv_random random = {key, 0};
    lesson->count = 0;
    for (int i = 0; i < TRIES && lesson->count < LEAST_SAMPLES; i++) {
        const sv_example *e = examples->list;
        for (const double chance = sv_random_next(&random); e->chance < chance;)
            e++;
        view->scene = &e->scene;
        view->image = (int)sv_random_below(&random, SV_IMAGES);
        view->spoiling = random_spoiling(e, &random);
        /* A model of one simulation will be used on a covariate that is as good. */
        if (e->errors && examples->streams == 1 && sv_random_next(&random) < AS_IT_IS)
            view->spoiling = (sv_spoiling){0};
        for (int axis = 0; axis < SV_AXES; axis++) {
            const double centre = e->low[axis] + sv_random_next(&random) * (e->high[axis] - e->low[axis] + 1);
            const int size = view->size.n[axis];
            view->first[axis] = SV_MAX(SV_MIN((int)centre - size / 2, e->scene.mesh.n[axis] - size), 0);
        }
        lesson->count = 0;
        (e->errors ? take_truth : take_passes)(e, view, &random, lesson);
    }
    lesson->scale = 1 / (double)(lesson->count + AMPLE);
}

typedef struct {
    const sv_examples *examples;
    sv_eddy_model *model;
    sv_squares *squares; /* [examples] */
} validation;

static void add_squares(sv_squares *squares, long day, double error, double correction, double unit)
{
    squares->count++;
    squares->before += pow(unit * error, 2);
    squares->after += pow(unit * (error - correction), 2);
    squares->by_day.parts[day / 2 % SV_LOSS_PARTS] += pow(unit * (error - correction), 2);
}

static void compare(const sv_example *e, const sv_real *correction, sv_squares *squares)
{
    const sv_volume mesh = e->scene.mesh;
    const size_t cells = sv_volume_cells(mesh);
    const sv_real *unit = e->scene.planes[SV_SCENE_UNIT];
    for (long day = 0; e->errors && day < mesh.n[SV_TIME]; day++)
        for (long y = (long)ceilf(e->low[SV_NORTH]);
             e->uses[day] == SV_FOR_VALIDATION && y <= (long)e->high[SV_NORTH]; y++)
            for (long x = (long)ceilf(e->low[SV_EAST]); x <= (long)e->high[SV_EAST]; x++) {
                const size_t cell = (size_t)(y * mesh.n[SV_EAST] + x), i = day * cells + cell;
                if (!isnan(e->errors[i]))
                    add_squares(squares, day, e->errors[i], correction[i], unit[cell]);
            }
    for (const sv_spot *s = e->samples; s < e->samples + e->count; s++) {
        if (e->uses[(int)(s->at[SV_TIME] + 0.5F)] != SV_FOR_VALIDATION)
            continue;
        const sv_around around = sv_volume_around(mesh, s->at);
        double sum = 0;
        for (int k = 0; k < SV_AROUND; k++)
            sum += around.weights[k] * correction[around.nodes[k]];
        add_squares(squares, lroundf(s->at[SV_TIME]), s->error, sum, unit[around.nodes[0] % cells]);
    }
}

static int validate(void *context, long index, int worker, sv_error *error)
{
    const validation *v = context;
    const sv_example *e = &v->examples->list[index];
    const size_t days = (size_t)e->scene.mesh.n[SV_TIME];
    const unsigned char *first = memchr(e->uses, SV_FOR_VALIDATION, days),
                        *last = memrchr(e->uses, SV_FOR_VALIDATION, days);
    (void)worker;
    if (!first)
        return 0;
    const float low[] = {e->low[SV_EAST], e->low[SV_NORTH], (float)(first - e->uses)};
    const float high[] = {e->high[SV_EAST], e->high[SV_NORTH], (float)(last - e->uses)};
    sv_pool pool = {0};
    const sv_real *correction = sv_eddy_solve(v->model, &e->scene, low, high, 1, NULL, &pool, error);
    if (correction)
        compare(e, correction, &v->squares[index]);
    sv_pool_free(&pool);
    return correction ? 0 : -1;
}

int sv_examples_validate(const sv_examples *examples, sv_eddy_model *model, sv_team *team,
                         sv_squares *squares, sv_error *error)
{
    sv_pool pool = {0};
    validation v = {examples, model, SV_NEW(&pool, sv_squares, examples->count)};
    const int status =
        v.squares ? sv_team_try(team, examples->count, validate, &v, error) : sv_fail_memory(error);
    memset(squares, 0, (size_t)examples->streams * sizeof *squares);
    for (int i = 0; !status && i < examples->count; i++) {
        sv_squares *sum = &squares[examples->list[i].stream];
        sum->count += v.squares[i].count;
        sum->before += v.squares[i].before;
        sum->after += v.squares[i].after;
        for (int k = 0; k < SV_LOSS_PARTS; k++)
            sum->by_day.parts[k] += v.squares[i].by_day.parts[k];
    }
    sv_pool_free(&pool);
    return status;
}
