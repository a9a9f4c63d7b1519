/* A stream is refused with a message, or else its header prints as text that reads back as the same. */
#include <stdlib.h>
#include <string.h>

#include "fuzz/support/fuzz.h"
#include "stream/reader.h"

static char *printed(const sv_header *header)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    assert(out);
    sv_header_print(header, out);
    fclose(out);
    return text;
}

static void check_round_trip(const sv_header *header)
{
    sv_header again = {0};
    sv_error error;
    char *first = printed(header), *consumed = printed(header);
    int status = sv_header_parse(&again, consumed, &error);
    char *second = printed(&again);
    assert(status == 0 && strcmp(first, second) == 0);
    free(first);
    free(consumed);
    free(second);
    sv_header_free(&again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    forgery input = forge_stream(data, size);
    sv_header header = {0};
    sv_frame statics = {0};
    sv_error error = {0};
    sv_reader *reader = sv_reader_open(input.path, &header, &statics, &error);
    if (reader)
        check_round_trip(&header);
    if (!reader || sv_reader_drain(reader, &error))
        assert(error.status == SV_FAILURE && *error.message);
    sv_reader_free(reader);
    sv_frame_free(&statics);
    sv_header_free(&header);
    fclose(input.file);
    return 0;
}
