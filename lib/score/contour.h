/* The shortest scales that a map resolves, from the line where its spectral score is 0.5. */
#ifndef SV_SCORE_CONTOUR_H
#define SV_SCORE_CONTOUR_H

#include "score/spectrum.h"

typedef struct {
    double wavelength, period; /* the least along the line, or NaN */
    const char *why_none;      /* NULL if there is a line */
} sv_resolution;

/* The line is the one between the resolved region that holds the largest scales and the unresolved regions
 * that reach the shortest wavelength or period. Islands and holes have no part in it. It is interpolated
 * linearly in wavelength and period. */
int sv_resolved_scales(const sv_power_spectrum *power, sv_resolution *resolution, sv_error *error);

#endif
