/* The report's page: the files of the folder page/, which are built in, around the facts that they show. */
#ifndef TOOLS_SPDEVAR_PAGE_H
#define TOOLS_SPDEVAR_PAGE_H

#include "base/error.h"

/* Writes it, with its seal. `facts` is JSON. */
int page_write(const char *path, const char *facts, sv_error *error);

#endif
