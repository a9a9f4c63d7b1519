/* The scores of a map, as global attributes of its file (docs/scores.md). */
#ifndef SV_IO_EXPORT_SCORES_H
#define SV_IO_EXPORT_SCORES_H

#include "base/error.h"

/* The PATH of `NAME=PATH` or of `PATH`. */
const char *sv_scores_path(const char *given);

/* Reads the JSON of score from that path. Each score that it defines becomes NAME_key, or score_key. */
int sv_scores_put(int file, const char *given, sv_error *error);

#endif
