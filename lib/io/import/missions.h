/* Which mission a file comes from, and which pass a sample belongs to. */
#ifndef SV_IO_IMPORT_MISSIONS_H
#define SV_IO_IMPORT_MISSIONS_H

#include "io/netcdf/file.h"
#include "io/values/samples.h"

enum {
    SV_MOST_MISSIONS = 1000, /* the last stands for all further ones */
    SV_MOST_PASSES = 1 << 24 /* whole numbers that float32 holds */
};

typedef struct {
    const char *key, *name;
    bool stated; /* by the files' attributes, not guessed from their names */
    struct {
        int number;                   /* -1 before the first */
        double start, time, latitude; /* its first time, and its latest sample */
        double poleward;              /* degrees gained since the sample before that */
        double last_turn;             /* a time */
    } pass;
} sv_known_mission;

/* Start from {0}. */
typedef struct {
    sv_pool pool;
    sv_known_mission *list;
    int count, passes;
} sv_missions;

/* The number of the mission of the file at `path`, from 0 in order of appearance, or -1 for lack of memory.
 * `file` is NULL for text. */
int sv_mission_of(sv_missions *missions, sv_nc_file *file, const char *path);

/* True when the files say that they are of two missions. Names of files prove nothing. */
static inline bool sv_missions_differ(const sv_missions *missions, int a, int b)
{
    return a != b && missions->list[a].stated && missions->list[b].stated;
}

/* The names in order, between commas; NULL for lack of memory. */
const char *sv_mission_names(sv_missions *missions);

/* The number of a sample's pass. Samples come in time order, from the start again after sv_passes_rewind. */
int sv_pass_of(sv_missions *missions, int mission, const sv_measurement *sample);
void sv_passes_rewind(sv_missions *missions);

#endif
