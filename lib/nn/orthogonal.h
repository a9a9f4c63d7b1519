/* Sets the singular values of a matrix to about 1, by the Newton-Schulz iteration of the Muon optimiser. */
#ifndef SV_NN_ORTHOGONAL_H
#define SV_NN_ORTHOGONAL_H

#include <stddef.h>

/* Values of scratch space. */
size_t sv_orthogonal_scratch(int rows, int columns);

/* In place, for x [rows][columns]. */
void sv_orthogonalise(int rows, int columns, float *x, float *scratch);

#endif
