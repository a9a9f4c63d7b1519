/* The types of a Zarr array's items, and their bytes. */
#ifndef SV_IO_ZARR_TYPES_H
#define SV_IO_ZARR_TYPES_H

#include <netcdf.h>
#include <stdint.h>

#include "io/zarr/json.h"

typedef struct {
    char kind; /* NumPy's letter: i, u or f */
    size_t size;
    bool big_endian;
    const char *time_units; /* in CF's words, of NumPy's dates; otherwise NULL */
} sv_zarr_type;

/* True for a type of number in the spelling of either version: "<f4", "float32". */
bool sv_zarr_type_parse(json_object *name, sv_zarr_type *type);

/* The NetCDF type that holds the same values. */
nc_type sv_zarr_netcdf_type(sv_zarr_type type);

/* An item as an unsigned integer of its size. */
uint64_t sv_zarr_bits(sv_zarr_type type, const unsigned char *item);
void sv_zarr_put_bits(sv_zarr_type type, uint64_t bits, unsigned char *item);

/* An item as a number. One that is put is rounded to a real type, and toward zero to an integer type; float16
 * cannot be put. */
double sv_zarr_number(sv_zarr_type type, const unsigned char *item);
void sv_zarr_put_number(sv_zarr_type type, double number, unsigned char *item);

/* The numbers of `count` items that lie `stride` bytes apart. */
void sv_zarr_numbers(sv_zarr_type type, const unsigned char *items, size_t stride, size_t count,
                     double *numbers);

#endif
