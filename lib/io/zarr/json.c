#include "io/zarr/json.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"

static int parse(const sv_extent *file, json_object **document, sv_error *error)
{
    if (file->size > SV_LARGEST_DOCUMENT)
        return sv_fail(error, "is beyond the limit of %d bytes", SV_LARGEST_DOCUMENT);
    char *text = calloc(file->size + 1, 1);
    enum json_tokener_error code = json_tokener_success;
    int status = text ? sv_extent_read(file, 0, file->size, text, error) : sv_fail_memory(error);
    if (!status &&
        !json_object_is_type(*document = json_tokener_parse_verbose(text, &code), json_type_object))
        status = sv_fail(error, "is truncated or damaged (JSON: %s); fetch it again",
                         code ? json_tokener_error_desc(code) : "not an object");
    free(text);
    return status;
}

int sv_json_load(sv_storage *storage, const char *folder, const char *name, json_object **document,
                 sv_error *error)
{
    char path[2 * PATH_MAX];
    sv_extent file;
    *document = NULL;
    snprintf(path, sizeof path, "%s/%s", folder, name);
    int found = sv_storage_open(storage, path, &file, error);
    if (found > 0) {
        found = parse(&file, document, error) ? -1 : 1;
        close(file.descriptor);
    }
    return found < 0 ? sv_fail_within(error, "%s", name) : found;
}

/* Writes a character of several bytes as one escape of UTF-16, or two. */
static void escape(FILE *out, const unsigned char *bytes, size_t length)
{
    unsigned code = bytes[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++)
        code = code << 6 | (bytes[i] & 0x3fU);
    if (code > 0xffff)
        fprintf(out, "\\u%04x\\u%04x", 0xd800 | (code - 0x10000) >> 10, 0xdc00 | (code & 0x3ff));
    else
        fprintf(out, "\\u%04x", code);
}

char *sv_json_print(json_object *document)
{
    const char *text = json_object_to_json_string_ext(
        document, JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED | JSON_C_TO_STRING_NOSLASHESCAPE);
    char *ascii = NULL;
    size_t size;
    FILE *out = text ? open_memstream(&ascii, &size) : NULL;
    if (!out)
        return NULL;
    for (size_t length; *text; text += SV_MAX(length, 1)) {
        if ((length = sv_utf8_length(text)) > 1)
            escape(out, (const unsigned char *)text, length);
        else
            fputc(length ? *text : '?', out);
    }
    const bool failed = ferror(out);
    if (fclose(out) == 0 && !failed)
        return ascii;
    free(ascii);
    return NULL;
}

json_object *sv_json_member(json_object *object, const char *key)
{
    json_object *value = NULL;
    json_object_object_get_ex(object, key, &value);
    return value;
}

const char *sv_json_text(json_object *value, const char *otherwise)
{
    return json_object_is_type(value, json_type_string) ? json_object_get_string(value) : otherwise;
}

size_t sv_json_length(json_object *value)
{
    return json_object_is_type(value, json_type_array) ? json_object_array_length(value) : 0;
}

bool sv_json_sizes(json_object *value, int count, size_t least, size_t *sizes)
{
    if (!json_object_is_type(value, json_type_array) || sv_json_length(value) != (size_t)count)
        return false;
    for (int i = 0; i < count; i++) {
        json_object *item = json_object_array_get_idx(value, (size_t)i);
        sizes[i] = (size_t)json_object_get_int64(item);
        if (!json_object_is_type(item, json_type_int) || sizes[i] < least || sizes[i] > 1UL << 40)
            return false;
    }
    return true;
}

bool sv_json_number(json_object *value, double *number)
{
    static const struct {
        const char *word;
        double number;
    } words[] = {{"NaN", NAN}, {"Infinity", INFINITY}, {"-Infinity", -INFINITY}};
    for (int i = 0; i < SV_COUNT(words); i++) {
        if (strcmp(sv_json_text(value, ""), words[i].word) == 0) {
            *number = words[i].number;
            return true;
        }
    }
    const json_type type = json_object_get_type(value);
    if (type != json_type_int && type != json_type_double && type != json_type_boolean)
        return false;
    *number = json_object_get_double(value);
    return true;
}

const char *sv_json_name(json_object *value)
{
    return sv_json_text(
        value, sv_json_text(sv_json_member(value, "id"), sv_json_text(sv_json_member(value, "name"), "")));
}

json_object *sv_json_setting(json_object *value, const char *key)
{
    json_object *configuration = sv_json_member(value, "configuration");
    return sv_json_member(configuration ? configuration : value, key);
}
