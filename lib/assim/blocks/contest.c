#include "assim/blocks/contest.h"

#include <math.h>

#include "assim/blocks/waters.h"

enum { STEPS = 30, EVERY = 4, LEAST_WITHHELD = 300 };
/* The rival's RMSE must be below this share of the other's. */
static const double CLEARLY = 0.96;

typedef struct {
    sv_block block;
    long count;
    sv_observation *withheld;
    float *field;
} contest;

static contest prepare(const sv_block *whole, sv_pool *pool)
{
    contest c = {*whole, .withheld = SV_NEW(pool, sv_observation, whole->count + 1)};
    sv_block *b = &c.block;
    b->steps = SV_MIN(whole->steps, STEPS);
    const int first = (whole->steps - b->steps) / 2;
    b->first_step += first;
    b->count = b->slope_count = 0;
    b->observations = SV_NEW(pool, sv_observation, whole->count + 1);
    c.field = SV_NEW(pool, float, sv_block_size(b));
    for (long i = 0; !pool->failed && i < whole->count; i++) {
        sv_observation o = whole->observations[i];
        o.step -= first;
        o.t -= (float)first;
        if (o.step < 0 || o.step >= b->steps)
            continue;
        if (o.step % EVERY == EVERY - 1)
            c.withheld[c.count++] = o;
        else
            b->observations[b->count++] = o;
    }
    return c;
}

static int try_one(const contest *c, const sv_blocks *state, double *squares, sv_error *error)
{
    if (sv_block_solve(state->solver, state->values, &c->block, c->field, error))
        return -1;
    for (const sv_observation *o = c->withheld; o < c->withheld + c->count; o++)
        *squares += pow(o->value - sv_block_observe(&c->block, c->field, o), 2);
    return 0;
}

int sv_block_contest(const sv_blocks *usual, const sv_blocks *rival, const sv_block *block, bool *wins,
                     sv_error *error)
{
    sv_pool pool = {0};
    const contest c = prepare(block, &pool);
    double squares[2] = {0};
    int status = pool.failed ? sv_fail_memory(error) : 0;
    if (!status && c.count >= LEAST_WITHHELD && c.block.count >= c.count)
        status = -(try_one(&c, usual, &squares[0], error) || try_one(&c, rival, &squares[1], error));
    *wins = squares[1] < CLEARLY * CLEARLY * squares[0];
    sv_pool_free(&pool);
    return status;
}
