/* Samples that come in more than one file, as where daily files overlap. */
#ifndef SV_IO_IMPORT_REPEATS_H
#define SV_IO_IMPORT_REPEATS_H

#include "io/import/missions.h"

/* Drops each sample that an earlier file has too: at the same time and place, and with the same value or from
 * the same mission. The samples are in time order, and stay so. Returns how many are left. */
long sv_drop_repeats(sv_measurement *samples, size_t count, const sv_missions *missions,
                     const int *mission_of_file, sv_error *error);

#endif
