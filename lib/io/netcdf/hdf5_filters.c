#include "io/netcdf/hdf5_filters.h"

#include <hdf5.h>
#include <netcdf.h>
#include <netcdf_filter.h>
#include <stdlib.h>

#include "base/memory.h"
#include "io/storage/compression.h"

enum { BZIP2_FILTER = 307, BLOSC_FILTER = 32001, ZSTD_FILTER = 32015 };

/* Replaces the chunk in `*buffer`, and returns its new size, or 0. */
static size_t decode(sv_compression compression, unsigned flags, size_t size, size_t *capacity, void **buffer)
{
    sv_sink sink = {.descriptor = -1, .limit = SV_LARGEST_CHUNK};
    sv_error ignored;
    if (!(flags & H5Z_FLAG_REVERSE) ||
        sv_decompress(compression, &(sv_extent){.memory = *buffer, .size = size}, &sink, &ignored) ||
        !sink.size) {
        free(sink.memory);
        return 0;
    }
    free(*buffer);
    *buffer = sink.memory;
    *capacity = sink.capacity;
    return sink.size;
}

#define FILTER(name, compression)                                                                            \
    static size_t name(unsigned flags, size_t count, const unsigned *parameters, size_t size,                \
                       size_t *capacity, void **buffer)                                                      \
    {                                                                                                        \
        (void)count, (void)parameters;                                                                       \
        return decode(compression, flags, size, capacity, buffer);                                           \
    }
FILTER(decode_bzip2, SV_BZIP2)
FILTER(decode_blosc, SV_BLOSC)
FILTER(decode_zstd, SV_ZSTD)

void sv_hdf5_filters_register(void)
{
    static const H5Z_class2_t filters[] = {
        {H5Z_CLASS_T_VERS, BZIP2_FILTER, 0, 1, "bzip2", NULL, NULL, decode_bzip2},
        {H5Z_CLASS_T_VERS, BLOSC_FILTER, 0, 1, "blosc", NULL, NULL, decode_blosc},
        {H5Z_CLASS_T_VERS, ZSTD_FILTER, 0, 1, "zstd", NULL, NULL, decode_zstd},
    };
    nc_initialize(); /* which stops HDF5 from printing */
    for (int i = 0; i < SV_COUNT(filters); i++)
        H5Zregister(&filters[i]);
}

unsigned sv_hdf5_filter_missing(int group, int variable)
{
    unsigned filters[H5Z_MAX_NFILTERS];
    size_t count;
    if (nc_inq_var_filter_ids(group, variable, &count, NULL) || count > H5Z_MAX_NFILTERS ||
        nc_inq_var_filter_ids(group, variable, &count, filters))
        return 0;
    for (size_t i = 0; i < count; i++)
        if (H5Zfilter_avail((H5Z_filter_t)filters[i]) <= 0)
            return filters[i];
    return 0;
}
