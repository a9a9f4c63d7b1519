/* GHRSST's L2P and L3 files, whose pixels each carry a bias, an error and a level of quality. */
#ifndef SV_IO_NETCDF_GHRSST_H
#define SV_IO_NETCDF_GHRSST_H

#include "io/values/formula.h"

/* With no --var, sets the request to the temperature less its bias, and to its error unless it has one.
 * Returns whether the file is of that kind and has been given these defaults. */
bool sv_ghrsst_choose(sv_request *request, const sv_term_source *source, const char *path);

/* Leaves out the pixels of poor quality, unless --keep speaks of their quality. */
int sv_ghrsst_screen(sv_formula *formula, const sv_term_source *source, sv_error *error);

#endif
