/* The days on whose observations a network has learned. It has seen what a trial map withholds there, so its
 * errors at those are too small. */
#ifndef SV_ASSIM_LEARNED_H
#define SV_ASSIM_LEARNED_H

#include "stream/stage.h"

/* Extends a model's days to those steps of a stream, if it has dates. */
int sv_learned_add(sv_header *model, const sv_header *stream, sv_range steps, sv_error *error);

/* Gives a new model the days of the one that it starts from. */
int sv_learned_inherit(sv_header *model, const sv_header *from, sv_error *error);

/* The steps of a stream that lie within them; none if `model` is NULL. */
int sv_learned_steps(const sv_header *model, const sv_header *stream, sv_range *steps, sv_error *error);

#endif
