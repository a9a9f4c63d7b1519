/* Tunes the baseline on a validation period: its background, scales and noise for the least squared error,
 * and then its spread for the least CRPS. */
#ifndef SV_GAUSS_TUNE_H
#define SV_GAUSS_TUNE_H

#include <stdint.h>

#include "base/team.h"
#include "gauss/prior.h"
#include "stream/stage.h"

enum { SV_TUNING_ROUNDS = 4 }; /* the most that a search takes */

/* Told of the best prior of each round, and of its error on that round's patches. */
typedef void sv_tuning_report(void *context, int round, const sv_gauss *prior, double rmse);

typedef struct {
    sv_range train, valid; /* no other step is used */
    int rounds;            /* at most; each searches within a factor of the last one's scales */
    double seconds;        /* the search stops after this long */
    uint64_t seed;
    sv_tuning_report *report; /* may be NULL */
    void *context;
} sv_tuning;

/* Reads an open stage to its end. The prior's climate belongs to `pool`. */
int sv_gauss_tune(sv_stage *stage, const sv_tuning *tuning, sv_team *team, sv_gauss *prior, sv_pool *pool,
                  sv_error *error);

#endif
