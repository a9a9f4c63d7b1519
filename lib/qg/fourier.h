/* Complex 2-D Fourier transforms in float32, laid out so that the plans that FFTW picks without timing are
 * fast. A plan picked by timing would change the last bits from run to run, and chaos would change the rest.
 */
#ifndef SV_QG_FOURIER_H
#define SV_QG_FOURIER_H

#include <fftw3.h>

#include "base/memory.h"

typedef struct {
    float re, im;
} sv_complex;

typedef enum { SV_TO_SPECTRUM, SV_TO_FIELD } sv_direction;

/* Start from {0}. Fields and spectra are [ny][stride], and the first nx of a row are used. */
typedef struct {
    int nx, ny, stride;
    fftwf_plan along_y[2], along_x[2]; /* by direction */
} sv_fourier;

int sv_fourier_init(sv_fourier *fourier, int nx, int ny, sv_error *error);
void sv_fourier_free(sv_fourier *fourier);

/* A field, a spectrum or scratch space. */
sv_complex *sv_fourier_array(const sv_fourier *fourier, sv_pool *pool);

/* There and back multiplies by nx ny. `out` may be `in`. Any number of threads may call this at once. */
void sv_fourier_run(const sv_fourier *fourier, sv_direction direction, sv_complex *in, sv_complex *scratch,
                    sv_complex *out);

#endif
