#include "methods/varnet/eddy/guess.h"

#include <math.h>

#include "assim/blocks/contest.h"
#include "assim/blocks/waters.h"

/* Closer options are tried if the usual map's misfit is below this share of the observations' own size. */
static const double CLEAN = 0.1;
static const struct {
    const char *option;
    double factor;
} CLOSER[] = {{"--qg-noise", 0.4},
              {"--qg-model-error", 0.43},
              {"--qg-period", 0.67},
              {"--qg-length", 0.85},
              {"--qg-iterations", 2.5}};

static bool is_clean(const sv_block *block, const float *guess)
{
    double misfits = 0, values = 0;
    for (const sv_observation *o = block->observations; o && o < block->observations + block->count; o++) {
        misfits += pow(o->value - sv_block_observe(block, guess, o), 2);
        values += o->value * o->value;
    }
    return misfits < CLEAN * CLEAN * values;
}

int sv_eddy_guess(const sv_eddy_model *model, const sv_block *block, float *guess, sv_error *error)
{
    const sv_block_solver *solver = model->qg.solver;
    if (sv_block_solve(solver, model->qg.values, block, guess, error))
        return -1;
    if (model->tuned || !is_clean(block, guess))
        return 0;
    sv_blocks closer = model->qg;
    for (int i = 0; i < SV_COUNT(CLOSER); i++)
        closer.values[sv_option_find(solver->parameters, CLOSER[i].option) - solver->parameters] *=
            CLOSER[i].factor;
    bool wins;
    return -(sv_block_contest(&model->qg, &closer, block, &wins, error) ||
             (wins && sv_block_solve(solver, closer.values, block, guess, error)));
}
