#include "io/zarr/attributes.h"

#include <stdlib.h>
#include <string.h>

#include "io/zarr/types.h"

/* xarray keeps a real _FillValue of Zarr 3 as the eight bytes of a double, in base64. */
static bool from_base64(const char *text, double *number)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    const sv_zarr_type stored = {.kind = 'f', .size = 8},
                       as_written = {.kind = 'u', .size = 8, .big_endian = true};
    unsigned char item[8];
    uint64_t bits = 0;
    if (strspn(text, digits) != 11 || strcmp(text + 11, "=") != 0)
        return false;
    for (int i = 0; i < 11; i++) {
        const uint64_t digit = (uint64_t)(strchr(digits, text[i]) - digits);
        bits = i < 10 ? bits << 6 | digit : bits << 4 | digit >> 2;
    }
    sv_zarr_put_bits(as_written, bits, item);
    *number = sv_zarr_number(stored, item);
    return true;
}

void sv_fill_from_json(int group, int variable, json_object *fill)
{
    nc_type type;
    double number;
    int code;
    if (nc_inq_vartype(group, variable, &type) || type == NC_STRING ||
        !(sv_json_number(fill, &number) || from_base64(sv_json_text(fill, ""), &number)))
        return;
    if (!json_object_is_type(fill, json_type_int))
        code = nc_put_att_double(group, variable, "_FillValue", type, 1, &number);
    else if (number < 0)
        code = nc_put_att_longlong(group, variable, "_FillValue", type, 1,
                                   &(long long){json_object_get_int64(fill)});
    else
        code = nc_put_att_ulonglong(group, variable, "_FillValue", type, 1,
                                    &(unsigned long long){json_object_get_uint64(fill)});
    if (code)
        nc_del_att(group, variable, "_FillValue");
}

static json_object *item_of(json_object *value, size_t i)
{
    return json_object_is_type(value, json_type_array) ? json_object_array_get_idx(value, i) : value;
}

/* NetCDF-C writes whole floats with no point, and notes the type of each attribute, such as "<f4". */
static bool is_noted_as_real(json_object *attributes, const char *name)
{
    static const char *const spellings[] = {"_nczarr_attr", "_NCZARR_ATTR"};
    json_object *note, *types, *type;
    for (size_t i = 0; i < sizeof spellings / sizeof *spellings; i++)
        if (json_object_object_get_ex(attributes, spellings[i], &note) &&
            json_object_object_get_ex(note, "types", &types) && json_object_object_get_ex(types, name, &type))
            return strchr(sv_json_text(type, ""), 'f');
    return false;
}

static void put_numbers(int group, int variable, const char *name, json_object *value, size_t count,
                        bool real)
{
    double *numbers = calloc(count, sizeof *numbers);
    bool numeric = numbers, whole = !real;
    for (size_t i = 0; numeric && i < count; i++) {
        numeric = sv_json_number(item_of(value, i), &numbers[i]);
        whole &= json_object_is_type(item_of(value, i), json_type_int) && numbers[i] < 0x1p63;
    }
    if (numeric)
        nc_put_att_double(group, variable, name, whole ? NC_INT64 : NC_DOUBLE, count, numbers);
    free(numbers);
}

/* A list of words becomes one text, as CF has flag_meanings and coordinates. */
static void put_words(int group, int variable, const char *name, json_object *value, size_t count)
{
    char *text = NULL;
    size_t size;
    FILE *joined = open_memstream(&text, &size);
    for (size_t i = 0; joined && i < count; i++)
        fprintf(joined, "%s%s", i ? " " : "", sv_json_text(item_of(value, i), ""));
    if (joined && fclose(joined) == 0)
        nc_put_att_text(group, variable, name, size, text);
    free(text);
}

void sv_attributes_from_json(int group, int variable, json_object *attributes)
{
    if (!json_object_is_type(attributes, json_type_object))
        return;
    const struct json_object_iterator end = json_object_iter_end(attributes);
    for (struct json_object_iterator at = json_object_iter_begin(attributes);
         !json_object_iter_equal(&at, &end); json_object_iter_next(&at)) {
        const char *name = json_object_iter_peek_name(&at);
        json_object *value = json_object_iter_peek_value(&at);
        const size_t count = json_object_is_type(value, json_type_array) ? sv_json_length(value) : 1;
        double number;
        if (count == 0)
            continue;
        if (strcmp(name, "_FillValue") == 0)
            sv_fill_from_json(group, variable, value);
        else if (sv_json_number(item_of(value, 0), &number))
            put_numbers(group, variable, name, value, count, is_noted_as_real(attributes, name));
        else if (sv_json_text(item_of(value, 0), NULL))
            put_words(group, variable, name, value, count);
    }
}

static json_object *new_numbers(const double *numbers, size_t count, bool real)
{
    json_object *list = count == 1 ? NULL : json_object_new_array();
    for (size_t i = 0; i < count; i++) {
        json_object *item =
            real ? json_object_new_double(numbers[i]) : json_object_new_int64((int64_t)numbers[i]);
        if (!list)
            return item;
        json_object_array_add(list, item);
    }
    return list;
}

static int add_attribute(int group, int variable, const char *name, json_object *attributes)
{
    nc_type type;
    size_t length;
    int code = nc_inq_att(group, variable, name, &type, &length);
    void *room = code ? NULL : calloc(length + 1, sizeof(double));
    if (!room)
        return code ? code : NC_ENOMEM;
    code = type == NC_CHAR ? nc_get_att_text(group, variable, name, room)
                           : nc_get_att_double(group, variable, name, room);
    json_object *value = type == NC_CHAR ? json_object_new_string(room)
                                         : new_numbers(room, length, type == NC_FLOAT || type == NC_DOUBLE);
    free(room);
    return !value || json_object_object_add(attributes, name, value) ? NC_ENOMEM : code;
}

int sv_attributes_to_json(int group, int variable, json_object *attributes)
{
    int count = 0, code = nc_inq_varnatts(group, variable, &count);
    for (int i = 0; i < count && !code; i++) {
        char name[NC_MAX_NAME + 1];
        if (!(code = nc_inq_attname(group, variable, i, name)) && strcmp(name, "_FillValue") != 0)
            code = add_attribute(group, variable, name, attributes);
    }
    return code;
}
