/* One of several runs that share out a result, by periods and by tiles of the grid (docs/cluster.md).
 *
 * Shards are numbered along x first, then y, then time. A shard's stream is the part of the whole result that
 * falls to it, with the attribute `shard`, and a variable `shard_run` whose last value tells runs apart. */
#ifndef SV_STREAM_SHARD_H
#define SV_STREAM_SHARD_H

#include "grid/domain.h"
#include "stream/frame.h"

#define SV_SHARD_ATTRIBUTE "shard"
#define SV_SHARD_RUN "shard_run"
enum { SV_MOST_SHARDS = 1 << 16 };

/* {0} is no shard: the whole result, as an ordinary stream. */
typedef struct {
    int index, count;  /* the index is from 0 */
    int tiles[2];      /* along x and y */
    unsigned long run; /* a checksum of what shapes the result, besides the input and the history */
    /* A stage works on so much more than its part, for what it needs from around that. */
    int margin_cells;
    long margin_steps;
} sv_shard;

/* From K/N, with K from 1, and the tiles that the grid is cut into. */
int sv_shard_parse(const char *text, const int tiles[2], sv_shard *shard, sv_error *error);

static inline int sv_shard_tile_count(const sv_shard *shard)
{
    return shard->count ? shard->tiles[0] * shard->tiles[1] : 1;
}

/* Its part of a whole that has these axes. */
sv_range sv_shard_steps(const sv_shard *shard, const sv_header *whole);
sv_box sv_shard_box(const sv_shard *shard, const sv_header *whole);

/* That box with its margin; whole rows, if the margin crosses the seam. */
sv_box sv_shard_wide_box(const sv_shard *shard, const sv_header *whole);

/* Refuses a whole that is too small to share out, or is a shard itself. */
int sv_shard_check(const sv_shard *shard, const sv_header *whole, sv_error *error);

/* Fills an empty header with that of the shard's stream. */
int sv_shard_header(const sv_shard *shard, const sv_header *whole, sv_header *part, sv_error *error);

/* Copies the shard's part of the static or the per-step variables. A field may already be cut to its wide
 * box. */
int sv_shard_cut(const sv_shard *shard, const sv_header *whole, bool per_step, const sv_frame *frame,
                 sv_frame *part, sv_error *error);

/* Which shard a stream is, and the lengths of x, y and time in the whole. */
int sv_shard_identify(const sv_header *part, sv_shard *shard, long lengths[3], sv_error *error);

#endif
