/* The compressions of NetCDF-4 that HDF5 would look for in plugins, which few machines have: zstd, bzip2 and
 * Blosc. They are for reading only. */
#ifndef SV_IO_NETCDF_HDF5_FILTERS_H
#define SV_IO_NETCDF_HDF5_FILTERS_H

/* Call it before opening a file; it may be called again. */
void sv_hdf5_filters_register(void);

/* The number of a filter that the variable needs and HDF5 cannot find, or 0. */
unsigned sv_hdf5_filter_missing(int group, int variable);

#endif
