/* Attributes between JSON and NetCDF, by xarray's conventions. */
#ifndef SV_IO_ZARR_ATTRIBUTES_H
#define SV_IO_ZARR_ATTRIBUTES_H

#include <json-c/json.h>
#include <netcdf.h>

/* Gives a variable, or with NC_GLOBAL a group, each member of `attributes` that NetCDF can hold: text,
 * numbers and lists of either. */
void sv_attributes_from_json(int group, int variable, json_object *attributes);

/* Gives a variable a _FillValue of its own type, if `fill` is a number of that type. */
void sv_fill_from_json(int group, int variable, json_object *fill);

/* Adds the attributes of a variable to an object, but for _FillValue. Returns NetCDF's code. */
int sv_attributes_to_json(int group, int variable, json_object *attributes);

#endif
