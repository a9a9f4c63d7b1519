/* The files that the stream in a pipe was imported from, by its history. */
#ifndef TOOLS_NC_EXPORT_ORIGINS_H
#define TOOLS_NC_EXPORT_ORIGINS_H

#include "base/files.h"
#include "stream/header.h"

/* Refuses an output that exists and is one of them, or lies in one. */
int origins_spare(const sv_header *header, const char *output, sv_file_use use, sv_error *error);

#endif
