/* A compressed file or an archive is refused with a message, or unpacks within its limit into members that
 * can be found by name. */
#include <stdlib.h>
#include <string.h>

#include "fuzz/support/fuzz.h"
#include "io/storage/bundle.h"
#include "io/storage/compression.h"

enum { LIMIT = 1 << 18 };

static void decompress(const sv_extent *file)
{
    sv_sink sink = {.descriptor = -1, .limit = LIMIT};
    sv_error error = {0};
    const int status = sv_decompress(sv_compression_of(file), file, &sink, &error);
    assert(sink.size <= LIMIT && (status ? *error.message : !sink.full));
    free(sink.memory);
}

static void unpack(const sv_extent *file)
{
    sv_bundle archive = {0};
    sv_error error = {0};
    const int status = sv_bundle_unpack(&archive, file, LIMIT, &error);
    assert(!status || *error.message);
    for (size_t i = 0; !status && i < archive.count; i++) {
        const sv_bundle_member *member = &archive.members[i];
        assert(*member->name && *member->name != '/' && member->offset + member->size <= LIMIT);
        assert(sv_bundle_search(&archive, member->name) == i);
    }
    sv_bundle_free(&archive);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    forgery input = forge_file(data, size);
    const sv_extent file = {.descriptor = fileno(input.file), .size = size};
    decompress(&file);
    if (sv_bundle_recognise(&file))
        unpack(&file);
    fclose(input.file);
    return 0;
}
