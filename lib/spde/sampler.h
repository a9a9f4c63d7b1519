/* Draws from the prior, around zero. Noise is keyed by (seed, member, absolute step, cell), so a member is
 * the same in any batch and for any threads. Fields of several members are [ny][nx][member]. */
#ifndef SV_SPDE_SAMPLER_H
#define SV_SPDE_SAMPLER_H

#include <stdint.h>

#include "base/team.h"
#include "spde/precision.h"

/* Members first .. first + count - 1 under one seed. */
typedef struct {
    uint64_t seed;
    int first, count;
} sv_members;

/* The member that spde-sim draws as truth, which no ensemble has. */
enum { SV_TRUTH_MEMBER = -1 };

/* Members are solved for in batches: a multiple of 4 wide, and at most SV_BATCH. */
enum { SV_BATCH = 32 };
int sv_batch_count(sv_members members);
sv_members sv_batch(sv_members members, int index);

/* The innovations of a step, numbered as by sv_absolute_step. */
void sv_prior_noise(sv_members members, long step, size_t cells, double *z);

/* The standard normal noise of a member's pseudo-observation. */
double sv_pseudo_noise(uint64_t seed, int member, long step, size_t cell);

typedef struct sv_sampler sv_sampler;

/* The prior must outlive the sampler. */
sv_sampler *sv_sampler_new(const sv_prior *prior, sv_members members, sv_error *error);
void sv_sampler_free(sv_sampler *sampler);

/* Advances to step t of the stage, and sets x [ny][nx][members.count], zero on land. The first call applies
 * the prior's start; each later one takes the next step. */
int sv_sampler_step(sv_sampler *sampler, sv_stage *stage, long t, sv_team *team, double *x, sv_error *error);

#endif
