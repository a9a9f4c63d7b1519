/* The LAPACK routines of OpenBLAS that the library calls. Matrices are by columns, and each character
 * argument has its length at the end. */
#ifndef SV_BASE_LAPACK_H
#define SV_BASE_LAPACK_H

#include <stddef.h>

void dsyev_(const char *job, const char *triangle, const int *n, double *a, const int *stride, double *values,
            double *work, const int *work_size, int *info, size_t, size_t);
void dpotrf_(const char *triangle, const int *n, double *a, const int *stride, int *info, size_t);

/* From the lower triangle L that dpotrf leaves to that of (L L^T)^-1. It works by halves, where OpenBLAS's
 * dpotri leaves much to vector operations. */
void sv_invert_factored(int n, double *l);

#endif
