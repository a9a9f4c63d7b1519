#include "io/values/request.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <zlib.h>

#include "base/memory.h"

void sv_note(sv_notes *notes, const char *subject, const char *format, ...)
{
    char remark[512], line[1024];
    if (!notes || notes->count == SV_COUNT(notes->told))
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(remark, sizeof remark, format, arguments);
    va_end(arguments);
    uint32_t check = (uint32_t)crc32_z(0, (const Bytef *)remark, strlen(remark));
    for (int i = 0; i < notes->count; i++)
        if (notes->told[i] == check)
            return;
    notes->told[notes->count++] = check;
    snprintf(line, sizeof line, "%s: %s", subject, remark);
    notes->tell(notes->listener, line);
}

sv_request sv_request_defaults(void)
{
    return (sv_request){.as = "truth",
                        .coarsen = 1,
                        .calendar = -1,
                        .date_order = -1,
                        .limit = {NAN, NAN},
                        .spike = NAN,
                        .depth = NAN};
}

bool sv_request_is_observed(const sv_request *request)
{
    return strcmp(request->as, "obs") == 0 || strcmp(request->as, "points") == 0;
}

bool sv_request_is_auxiliary(const sv_request *request)
{
    return strcmp(request->as, "mdt") == 0 || strcmp(request->as, "rossby_radius") == 0;
}

bool sv_request_allows_no_time(const sv_request *request)
{
    return !request->time && !request->time_units &&
           (request->is_static || (!sv_request_is_observed(request) && strcmp(request->as, "truth") != 0));
}

bool sv_trim(const char *text, size_t length, char copy[SV_ITEM_SIZE])
{
    for (; length > 0 && *text == ' '; length--)
        text++;
    while (length > 0 && text[length - 1] == ' ')
        length--;
    snprintf(copy, SV_ITEM_SIZE, "%.*s", (int)SV_MIN(length, SV_ITEM_SIZE - 1), text);
    return length < SV_ITEM_SIZE;
}

bool sv_next_item(const char **list, char item[SV_ITEM_SIZE])
{
    if (!*list)
        return false;
    const char *start = *list;
    const size_t length = strcspn(start, ",");
    *list = start[length] ? start + length + 1 : NULL;
    sv_trim(start, length, item);
    return true;
}
