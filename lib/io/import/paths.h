/* The files of an import, and the noise that --noise gives each. */
#ifndef SV_IO_IMPORT_PATHS_H
#define SV_IO_IMPORT_PATHS_H

#include "base/memory.h"
#include "io/values/request.h"
#include "io/values/samples.h"

enum { SV_MOST_FILES = 1 << 20 };

typedef struct {
    const char *path;
    double noise;                    /* NaN until it is given or estimated */
    sv_roughness roughness, in_time; /* along its tracks, and at its fixed places */
    double count, sum, squares;      /* of its scattered values */
    double moving;                   /* of that count, the samples along a track */
    bool noise_varies;               /* so each sample gets an estimate of its own */
} sv_origin;

/* What the folders and archives hold that is not read, for the import's summary. */
typedef struct {
    long count;
    const char *example; /* a path; NULL if the count is 0 */
} sv_skipped;

/* Lists the request's files, with a folder or an archive standing for the data in it and below it, by name
 * (docs/archives.md). Returns their number; the array and the paths belong to `pool`. */
int sv_paths_list(const sv_request *request, sv_origin **origins, sv_skipped *skipped, sv_pool *pool,
                  sv_error *error);

#endif
