/* What tells one file of the work folder from another, without reading the large ones. */
#ifndef TOOLS_SPDEVAR_DIGEST_H
#define TOOLS_SPDEVAR_DIGEST_H

#include <stdbool.h>
#include <stdint.h>

/* A checksum of the file; for a plain stream, of the checks that its records end with. */
uint64_t digest_of(const char *path);

/* Whether the file has that digest, and every byte agrees with it. */
bool digest_holds(const char *path, uint64_t digest);

#endif
