/* The header of a classic NetCDF file passes, or is refused as truncated. */
#include <string.h>

#include "fuzz/support/fuzz.h"
#include "io/netcdf/classic.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    forgery input = forge_file(data, size);
    sv_error error;
    if (sv_classic_check(input.file, (long)size, &error))
        assert(strstr(error.message, "truncated"));
    fclose(input.file);
    return 0;
}
