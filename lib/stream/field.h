/* What a stream says of the field that truth, obs, estimate and their like stand for (docs/format.md). */
#ifndef SV_STREAM_FIELD_H
#define SV_STREAM_FIELD_H

#include "stream/header.h"

/* Attributes. The bounds are in the field's units, and only a direction has a modulo: its full turn. */
#define SV_STANDARD_NAME "standard_name"
#define SV_VALID_MIN "valid_min"
#define SV_VALID_MAX "valid_max"
#define SV_MODULO "modulo"

/* Is there if obs_sd was estimated from the values, and so is that of a usual one. */
#define SV_NOISE_ESTIMATED "noise_estimated"

/* Names the function of the field that the stream holds in its place. */
#define SV_TRANSFORM "transform"

/* With this before its name, each attribute of CF's grid mapping. */
#define SV_GRID_MAPPING "grid_mapping_"

/* A sea level above the mean sea surface, above the geoid, or above the ellipsoid. */
typedef enum { SV_NO_HEIGHT, SV_ANOMALY, SV_TOPOGRAPHY, SV_ELLIPSOIDAL } sv_height;

/* CF's name for one; NULL for SV_NO_HEIGHT. */
const char *sv_height_name(sv_height height);

/* The same in plain words, for a label. */
const char *sv_height_words(sv_height height);

/* The height that a standard name, which may be NULL, stands for. */
sv_height sv_height_named(const char *standard_name);

static inline sv_height sv_field_height(const sv_header *header)
{
    return sv_height_named(sv_header_get(header, SV_STANDARD_NAME));
}

/* Whether a variable holds values of the field. */
bool sv_is_field(const char *name);

/* Some methods write a `background` of their own, under this title. Beside the user's, it has another name. A
 * stream that was mapped about the user's has the attribute. */
#define SV_OWN_MEAN_TITLE "prior mean"
#define SV_BACKGROUND_CORRECTION "background_correction"
#define SV_BACKGROUND_ATTRIBUTE "about_background"

/* Whether the stream has a `background` that is not left from an earlier map. */
bool sv_background_is_given(const sv_header *header);

/* Whether it belongs to the grid, and so goes with any field: the mask, and where the cells of a plane lie.
 */
bool sv_is_of_grid(const char *name);

#endif
