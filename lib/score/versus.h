/* The scorer's part for a second map, which is read in step with the first and scored on the same values. */
#ifndef SV_SCORE_VERSUS_H
#define SV_SCORE_VERSUS_H

#include "score/scorer.h"

typedef struct sv_versus sv_versus;

/* Opens the stream at `path`, and refuses one that cannot be compared with the scorer's. `name` is its map;
 * NULL is `estimate`, or without one the mean of `members`. */
sv_versus *sv_versus_open(const sv_scorer *scorer, const char *path, const char *name, sv_error *error);
void sv_versus_free(sv_versus *versus);

/* Reads as far as the scorer's step t needs. */
int sv_versus_step(sv_versus *versus, long t, sv_error *error);

/* The other map at a cell of that step; not finite if it has none. */
double sv_versus_cell(const sv_versus *versus, size_t cell);

/* Sets the other map at a point of that step, and its pass. `label` is the point's source and pass; without
 * a pass (NaN), passes are told apart by gaps in time. */
void sv_versus_point(sv_versus *versus, const double label[2], sv_entry *entry);

/* Checks the stream to its end, and that something was compared. */
int sv_versus_finish(sv_versus *versus, sv_error *error);

#endif
