/* The floor under an ensemble's spread: a smooth noise of one size everywhere, which is added to each member.
 *
 * It stands for what a method neither maps nor draws, such as the sea's quick answer to the wind. That is the
 * same in quiet water as in a jet, so no factor on the spread can make up for it. */
#ifndef SV_ASSIM_FLOOR_H
#define SV_ASSIM_FLOOR_H

#include "spde/sampler.h"
#include "stream/stage.h"

/* Adds noise with that sd to the perturbations [ny][nx][members] of the stage's box at step t. It depends on
 * the seed, the member, the absolute step and the cell alone. */
int sv_floor_add(const sv_stage *stage, long t, sv_members members, double sd, double *perturbations,
                 sv_error *error);

/* A model without the attribute has no floor. */
int sv_floor_store(sv_header *model, const char *name, double floor, sv_error *error);
int sv_floor_load(const sv_header *model, const char *name, double *floor, sv_error *error);

#endif
