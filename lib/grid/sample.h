/* What an observation sees of a field [steps][ny][nx]: a row of H, as a few weights. It is linear in space
 * and time, across land too, and holds the value of an edge beyond it. */
#ifndef SV_GRID_SAMPLE_H
#define SV_GRID_SAMPLE_H

#include <stddef.h>

typedef struct {
    int count;
    size_t places[16];
    float weights[16];
} sv_sample;

/* The value at a place. Both arrays are along x, y and time, in cells and steps whose centres are whole. */
void sv_sample_value(sv_sample *sample, const int lengths[3], const float at[3]);

/* The slope along an axis whose cells are `spacing` long: the difference over one cell about the place. */
void sv_sample_slope(sv_sample *sample, const int lengths[3], const float at[3], int axis, double spacing);

/* H field, and field += Hᵀ value. */
double sv_sample_gather(const sv_sample *sample, const float *field);
void sv_sample_scatter(const sv_sample *sample, double value, float *field);

#endif
