/* Files that have been unpacked beside their compressed copies or their archives. */
#ifndef SV_IO_IMPORT_COPIES_H
#define SV_IO_IMPORT_COPIES_H

#include "io/storage/storage.h"

/* Returns 1 if `packed`, a file or a folder, holds the same bytes as `plain` once it is decompressed, and 0
 * if there is no `plain` or it is another file. Refuses one that is a part of it. */
int sv_is_unpacked_as(sv_storage *storage, const char *packed, const char *plain, sv_error *error);

#endif
