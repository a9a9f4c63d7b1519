/* A stream as a CF NetCDF-4 file (docs/netcdf.md) or a Zarr store (docs/archives.md). */
#ifndef SV_IO_EXPORT_EXPORT_H
#define SV_IO_EXPORT_EXPORT_H

#include "base/files.h"
#include "base/options.h"
#include "stream/stage.h"

/* The stream's own, or those of DUACS for a map of sla or of adt. */
typedef enum { SV_NAMES_STREAM, SV_NAMES_DUACS, SV_NAMES_DUACS_ADT } sv_names;

typedef struct {
    sv_names names;
    const char *title; /* or NULL */
    const char *date;  /* of time 0, for a stream without dates; or NULL */
    int deflate;       /* zlib's level, or in Zarr zstd's; 0 for none */
    bool quick;        /* in NetCDF, compress only the fields that are mostly missing */
    bool time_first;   /* (time, member, y, x) instead of (member, time, y, x) */
    int zarr;          /* its version, or 0: then 2 for *.zarr and *.zarr.zip, and else NetCDF */
    sv_texts scores;   /* each NAME=PATH or PATH, of the JSON of score */
    bool force;        /* replace a folder that we did not write */
} sv_exporting;

/* What kind of output sv_export makes of that name. */
sv_file_use sv_export_use(const char *path, const sv_exporting *settings);

/* Reads the rest of an open stage, which has no output. `path` appears only once the stream has proved whole.
 */
int sv_export(sv_stage *stage, const char *path, const sv_exporting *settings, sv_error *error);

#endif
