/* A store is refused with a message, or gives the same values however it is read. The input is the store's
 * files in the order of NAMES, with SEPARATOR between them; an empty one is absent. */
#include <math.h>
#include <string.h>

#include "fuzz/support/fuzz.h"
#include "io/netcdf/file.h"
#include "io/zarr/store.h"

static const char SEPARATOR[] = "\n----\n";
static const char *const NAMES[] = {".zgroup", "v/.zarray", "v/.zattrs",   "v/0.0",    "v/0.1",
                                    "v/c/0/0", "v/c/0/1",   "v/zarr.json", "zarr.json"};

static void read_twice(sv_nc_file *file, const sv_nc_variable *variable)
{
    size_t start[SV_MOST_RANK] = {0}, count[SV_MOST_RANK] = {0}, items = 1;
    double box[1 << SV_MOST_RANK], last;
    sv_error error = {0};
    for (int i = 0; i < variable->rank; i++)
        items *= count[i] =
            SV_MIN(sv_nc_describe(variable, variable->dimensions[i]).length, variable->rank < 4 ? 6 : 2);
    if (sv_nc_read(file, variable, start, count, box, &error) || items == 0) {
        assert(*error.message || items == 0);
        return;
    }
    for (int i = 0; i < variable->rank; i++) {
        start[i] = count[i] - 1;
        count[i] = 1;
    }
    const int status = sv_nc_read(file, variable, start, count, &last, &error);
    assert(!status && (last == box[items - 1] || (isnan(last) && isnan(box[items - 1]))));
}

static double length_of(const char *text, void *context)
{
    (void)context;
    return (double)strlen(text);
}

/* Text is not among the file's variables. */
static void read_text(sv_nc_file *file)
{
    sv_nc_variable v = {.path = "v", .group = file->id};
    const size_t start[SV_MOST_RANK] = {0}, count[SV_MOST_RANK] = {2, 5, 1, 1, 1, 1, 1, 1};
    double lengths[2 * 5];
    sv_error error = {0};
    if (file->open && !nc_inq_vartype(v.group, v.id, &v.type) && v.type == NC_STRING &&
        sv_zarr_read(file->store, &v, start, count, &(sv_text_reader){length_of, NULL}, lengths, &error))
        assert(*error.message);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    forgery input = forge_file(data, size);
    sv_bundle_member members[SV_COUNT(NAMES)];
    sv_storage storage = {
        .archives = {{{.descriptor = fileno(input.file), .members = members}, input.path, size}}};
    for (size_t at = 0, i = 0; at < size && i < SV_COUNT(NAMES); i++) {
        const uint8_t *end = memmem(data + at, size - at, SEPARATOR, strlen(SEPARATOR));
        const size_t length = end ? (size_t)(end - data) - at : size - at;
        if (length > 0)
            members[storage.archives[0].contents.count++] = (sv_bundle_member){NAMES[i], at, length, true};
        at += length + strlen(SEPARATOR);
    }
    const sv_request request = {.storage = &storage};
    sv_nc_file file = {0};
    sv_error error = {0};
    const int status =
        sv_zarr_recognise(&storage, input.path) ? sv_nc_open(&file, input.path, &request, &error) : 0;
    assert(!status || *error.message);
    for (int i = 0; !status && i < file.count; i++)
        read_twice(&file, &file.variables[i]);
    if (!status)
        read_text(&file);
    sv_nc_close(&file);
    fclose(input.file);
    return 0;
}
