/* The inner loop of a smoothing, in one variant for each instruction set. */
#ifndef SV_GRID_FILTER_H
#define SV_GRID_FILTER_H

/* out [size] is the sum of kernel[|k|] times `from`, moved by k strides, for k from `first` to `last`. */
typedef void sv_filter(double *restrict out, long size, const double *kernel, int first, int last,
                       const double *restrict from, long stride);

sv_filter sv_filter_portable, sv_filter_avx2, sv_filter_avx512;

#endif
