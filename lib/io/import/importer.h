/* What the passes of an import share. The scan opens each file once, lists the maps and spools the
 * scattered samples; gathering then brings together what falls in one step. */
#ifndef SV_IO_IMPORT_IMPORTER_H
#define SV_IO_IMPORT_IMPORTER_H

#include "base/progress.h"
#include "io/import/bins.h"
#include "io/import/land.h"
#include "io/import/maps.h"
#include "io/import/missions.h"
#include "io/import/offsets.h"
#include "io/import/paths.h"
#include "io/import/profiles.h"
#include "io/import/schedule.h"
#include "io/import/spool.h"
#include "io/import/target.h"
#include "stream/stage.h"

/* One map of one file. */
typedef struct {
    double time;
    double first, last; /* of the times of its pixels */
    int file;
    size_t index;
    bool tied;         /* another file has a map of that time */
    uint64_t checksum; /* of a tied map, once it has been read */
} sv_nc_slice;

typedef struct {
    sv_pool pool;
    const sv_request *request;
    sv_progress *progress;
    bool points;   /* --as points */
    bool observed; /* --as obs or points: values have errors */
    sv_origin *origins;
    int origin_count;
    sv_skipped skipped;

    /* Set by the scan: */
    sv_quantity quantity;     /* the first file's, with a valid range that takes in those of the others */
    char flags[SV_ITEM_SIZE]; /* the variables by which the files condemn values */
    sv_profiles profiles;
    sv_header projection; /* only its attributes: the grid mapping of the files' own grid */
    double *places[2];    /* [target]: the longitudes and latitudes of a plane's cells; or NULL */
    sv_target target;
    sv_schedule schedule;
    bool scattered; /* tracks, swaths or text, whose gaps say nothing of land */
    bool daily;     /* maps whose pixels have their own times, and so are gathered into steps like tracks */
    bool undated, is_static; /* the files have no time; the result has none */
    bool gapless;            /* by the table of products */
    bool lacks_noise;        /* some file gives its values no errors */
    bool averaged;           /* a cell may receive several values */
    sv_nc_slice *slices;     /* in the order of their first times */
    size_t slice_count;
    sv_spool spool;
    sv_missions missions;
    int *mission_of;        /* [origin_count] */
    double values;          /* in all files */
    double fates[SV_FATES]; /* how many met each; gathering adds to them, and the rest are out of time */

    /* Set by gathering: */
    sv_bins bins;
    const double *sea;     /* if not NULL, values on land are dropped */
    float *shore_sd;       /* [target]: what the shore adds to the error of an altimeter; or NULL */
    sv_coverage *coverage; /* if not NULL, it is kept up */
    sv_overlaps *overlaps; /* likewise */
    sv_offsets offsets;    /* are taken off the values */
    uint64_t checksum;     /* of the step's values and cells, in any order and before any offset or weight */
    size_t next_slice;
    sv_open_maps maps;
} sv_importer;

/* True when the stream says where in its cell each observation lies, and which pass it comes from. */
static inline bool sv_import_traces(const sv_importer *importer)
{
    return importer->observed && (importer->scattered || importer->daily) && !importer->points;
}

/* Opens file `file` as the request and the first file call for. */
static inline int sv_import_open(const sv_importer *importer, int file, sv_nc_source *source, sv_error *error)
{
    const sv_request *request = importer->request;
    source->keeps_projection = importer->target.kind == SV_GRID_OWN && !request->box;
    return sv_nc_source_open(source, request, importer->origins[file].path, importer->quantity.units, error);
}

/* Scans the files, and declares their variables in the stage. Free the importer also after a failure. */
int sv_importer_open(sv_importer *importer, const sv_request *request, sv_stage *stage, sv_error *error);
void sv_importer_free(sv_importer *importer);

/* The whole import of --as velocities; and the steps of --as background --like, from an open importer. */
int sv_import_velocities(const sv_request *request, sv_stage *stage, sv_error *error);
int sv_import_background(sv_importer *importer, sv_stage *stage, sv_error *error);

int sv_import_scan(sv_importer *importer, sv_error *error);

/* For the scan: keeps where the files' own grid lies on the Earth, from the first of them. Returns 1, or 0 if
 * a later one lies elsewhere. */
int sv_import_place(sv_importer *importer, sv_nc_source *source, bool first, sv_error *error);

/* Orders the maps that the scan has listed, and lays out the steps. */
int sv_import_plan_steps(sv_importer *importer, sv_error *error);

/* Says what became of the values: "dropped 12 by time, 3 by box, ...". */
typedef struct {
    char text[1024];
} sv_fates_text;
sv_fates_text sv_import_fates(const sv_importer *importer);

/* Tells which files were read, and what became of their values. */
void sv_import_summarise(const sv_importer *importer);

/* Gives a noise to each file that --noise gave none. */
int sv_import_estimate_noise(sv_importer *importer, sv_error *error);

/* Sets the offsets of observations from several missions, once they have their noise and their land. */
int sv_import_find_offsets(sv_importer *importer, sv_error *error);

/* Reads one map into importer->maps. */
int sv_import_read_map(sv_importer *importer, const sv_nc_slice *slice, sv_error *error);

/* Gathers step t: its samples into the spool's array, each with its error, and unless they are to be points,
 * those and its maps into the bins. Steps go in order, from 0 again after sv_import_rewind. */
int sv_import_gather(sv_importer *importer, long t, sv_error *error);
void sv_import_rewind(sv_importer *importer);

/* Gathers the one field of a static import, and puts it. */
int sv_import_put_static(sv_importer *importer, sv_stage *stage, sv_error *error);

int sv_import_declare(sv_importer *importer, sv_header *header, sv_error *error);

/* Declares and puts the longitudes and latitudes of a plane, if they are known. */
int sv_import_put_places(const sv_importer *importer, sv_stage *stage, sv_error *error);

/* Puts what was gathered for step t, and overwrites the bins. */
int sv_import_put(sv_importer *importer, sv_stage *stage, long t, sv_error *error);

#endif
