/* How a file or folder shows that we wrote all of it: it ends in a checksum of itself. A folder has that at
 * the end of one file at its top. */
#ifndef SV_BASE_SEAL_H
#define SV_BASE_SEAL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Stands within the last SV_SEAL_REACH bytes, where the format has room for a remark. */
#define SV_SEAL_BLANK "spdevar checksum 0000000000000000"
enum { SV_SEAL_REACH = 128 };

/* Fills in the blank, from the size and all that stands before it. In a folder, `others` is the sum of
 * sv_checksum_entry over the other files; else 0. */
void sv_seal(char *bytes, size_t size, uint64_t others);

/* Whether the file or folder has a seal, and is as it was sealed. */
bool sv_is_sealed(const char *path);

#endif
