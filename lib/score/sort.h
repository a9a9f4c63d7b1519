/* Sorts the members of many cells at once. */
#ifndef SV_SCORE_SORT_H
#define SV_SCORE_SORT_H

enum { SV_SORT_LANES = 32 };

/* Puts each column of values[count][SV_SORT_LANES] in increasing order. One that holds a NaN is garbled. */
typedef void sv_lane_sorter(float (*values)[SV_SORT_LANES], long count);
sv_lane_sorter sv_sort_lanes_portable, sv_sort_lanes_avx2, sv_sort_lanes_avx512;

#endif
