/* Which of a file's variables is a component of the current. */
#ifndef SV_IO_VALUES_COMPONENTS_H
#define SV_IO_VALUES_COMPONENTS_H

#include "io/values/terms.h"

/* Its name, by CF's standard name or else by the usual ones; NULL, with an error, unless one alone fits. */
const char *sv_component_name(const sv_catalogue *catalogue, sv_component component, sv_error *error);

#endif
