/* One value from each profile: the top one, that nearest to --depth, or that of --level. A profile is the
 * samples of one file at one place and time. */
#ifndef SV_IO_IMPORT_PROFILES_H
#define SV_IO_IMPORT_PROFILES_H

#include "base/memory.h"
#include "io/values/formula.h"
#include "io/values/samples.h"

typedef struct {
    double wanted;           /* --depth, or NaN */
    long level;              /* --level, or -1 */
    bool off;                /* every value is kept */
    bool sure;               /* that the depths are depths */
    char name[SV_ITEM_SIZE]; /* of their variable; empty if no file has any */
    double top, bottom;      /* of the samples so far */
    sv_measurement last;
} sv_profiles;

sv_profiles sv_profiles_of(const sv_request *request);

/* Takes note of the next file's formula. */
void sv_profiles_meet(sv_profiles *profiles, const sv_formula *formula);

bool sv_same_profile(const sv_measurement *a, const sv_measurement *b);

/* Takes note of the next sample that has a value, also a bad one or one from beyond the box. */
void sv_profiles_note(sv_profiles *profiles, const sv_measurement *sample);

/* Whether a sample may yet be picked. */
bool sv_profiles_admit(const sv_profiles *profiles, const sv_measurement *sample);

/* After the last sample, says what will be picked, or refuses depths that may be something else. */
int sv_profiles_settle(sv_profiles *profiles, sv_notes *notes, sv_error *error);

/* Leaves the samples that are picked, in time order, and returns their number. One whose value is NaN only
 * holds the place of its level. Adds to `dropped` how many others go. */
size_t sv_profiles_pick(const sv_profiles *profiles, sv_measurement *samples, size_t count, double *dropped);

#endif
