/* Which variables of a file say where and when a value was taken. */
#ifndef SV_IO_NETCDF_COORDINATES_H
#define SV_IO_NETCDF_COORDINATES_H

#include "io/netcdf/file.h"
#include "io/values/date_parts.h"
#include "io/values/roles.h"

/* How many axes of `data` the candidate has; -1 if it has others. */
int sv_shared_axes(const sv_nc_variable *data, const sv_nc_variable *candidate);

/* Lists a variable as if it lay on the axes of `data`, where its own are others of the same lengths. False,
 * and nothing changes, unless there is just one way to. `time` may be NULL. */
bool sv_adopt_axes(const sv_nc_variable *data, const sv_nc_variable *time, sv_nc_variable *variable);

/* The x or y of a projection, in a length, on an axis of `data`; or NULL. */
const sv_nc_variable *sv_projected_axis(sv_nc_file *file, const sv_nc_variable *data, sv_role role);

/* Sets found[role] to the variable on the axes of `data` that fits the role best, or NULL. `names` is the
 * value of --coords, or NULL; what it names is taken without question. */
int sv_coordinates_find(sv_nc_file *file, const sv_nc_variable *data, const char *names,
                        const sv_nc_variable *found[SV_ROLES], sv_error *error);

/* The variables on the axes of `data` that are named as parts of a date, by their place in the file from 1.
 */
sv_date_parts sv_date_parts_find(const sv_nc_file *file, const sv_nc_variable *data);

/* The variable that gives each value's time, after `time` as GHRSST's sst_dtime does or in its place; or
 * NULL. The fourth item of `names` overrules the search, and "none" forbids it. */
int sv_delay_find(sv_nc_file *file, const sv_nc_variable *data, const sv_nc_variable *time, const char *names,
                  const sv_nc_variable **found, sv_error *error);

/* True when a coordinate's name or attributes say that it is a longitude or a latitude. */
bool sv_is_geographic(sv_nc_file *file, const sv_nc_variable *variable, sv_role role);

#endif
