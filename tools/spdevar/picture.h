/* A field in few bytes, for the page; page/pictures.js reads it back.
 *
 * Its means over blocks of cells are rounded to multiples of a step. Each is then written as its difference
 * from left + below - left of below, or from the value before it where one of those is missing. A difference
 * d becomes 2d + 1, or -2d if it is negative, and a missing value 0. These numbers have 7 bits to a byte, the
 * low ones first, and the bytes go through zlib and base 64. */
#ifndef TOOLS_SPDEVAR_PICTURE_H
#define TOOLS_SPDEVAR_PICTURE_H

#include "stream/header.h"

typedef struct {
    const sv_header *header;
    long block, width, height; /* cells along a pixel; pixels */
    bool circular;             /* the field is a direction, so one value of a block stands for it */
    double *pixels;
    unsigned char *bytes, *packed;
    struct libdeflate_compressor *compressor;
} picture;

/* Memory belongs to the pool, but for the compressor. */
int picture_open(picture *p, const sv_header *header, long block, sv_pool *pool, sv_error *error);
void picture_close(const picture *p);

/* Prints {"block": ..., "x": [...], "y": [...]}, with the edges of the pixels. */
void picture_print_grid(const picture *p, FILE *out);

/* Prints {"step": ..., "data": "..."} for field[ny][nx], and returns the step. If that is given as 0, it is a
 * round number, at least 16 times smaller than the field's mean deviation. */
double picture_print(const picture *p, const double *field, double step, FILE *out);

#endif
