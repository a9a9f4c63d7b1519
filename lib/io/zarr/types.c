#include "io/zarr/types.h"

#include <math.h>
#include <string.h>

static const struct {
    const char *name, *code; /* in Zarr 3, and in Zarr 2 */
    nc_type netcdf;
} TYPES[] = {
    {"int8", "i1", NC_BYTE},     {"int16", "i2", NC_SHORT},    {"int32", "i4", NC_INT},
    {"int64", "i8", NC_INT64},   {"uint8", "u1", NC_UBYTE},    {"uint16", "u2", NC_USHORT},
    {"uint32", "u4", NC_UINT},   {"uint64", "u8", NC_UINT64},  {"float16", "f2", NC_FLOAT},
    {"float32", "f4", NC_FLOAT}, {"float64", "f8", NC_DOUBLE}, {"bool", "b1", NC_UBYTE},
};

static bool parse_date(const char *unit, sv_zarr_type *type)
{
    static const char *const units[][2] = {
        {"D", "days since 1970-01-01"},          {"h", "hours since 1970-01-01"},
        {"m", "minutes since 1970-01-01"},       {"s", "seconds since 1970-01-01"},
        {"ms", "milliseconds since 1970-01-01"}, {"us", "microseconds since 1970-01-01"},
        {"ns", "nanoseconds since 1970-01-01"},  {"M", "months since 1970-01-01"},
    };
    type->kind = 'i';
    type->size = 8;
    for (int i = 0; i < SV_COUNT(units); i++)
        if (strcmp(unit, units[i][0]) == 0)
            type->time_units = units[i][1];
    return type->time_units;
}

bool sv_zarr_type_parse(json_object *name, sv_zarr_type *type)
{
    const char *text = sv_json_name(name), *code = text + (*text && strchr("<>|=", *text));
    char unit[3];
    *type = (sv_zarr_type){.big_endian = *text == '>'};
    if (sscanf(code, "M8[%2[a-zA-Z]]", unit) == 1)
        return parse_date(unit, type);
    if (strcmp(text, "numpy.datetime64") == 0)
        return json_object_get_int(sv_json_setting(name, "scale_factor")) == 1 &&
               parse_date(sv_json_text(sv_json_setting(name, "unit"), ""), type);
    for (int i = 0; i < SV_COUNT(TYPES); i++) {
        if (strcmp(text, TYPES[i].name) == 0 || strcmp(code, TYPES[i].code) == 0) {
            type->kind = *TYPES[i].code == 'b' ? 'u' : *TYPES[i].code;
            type->size = (size_t)(TYPES[i].code[1] - '0');
            return true;
        }
    }
    return false;
}

nc_type sv_zarr_netcdf_type(sv_zarr_type type)
{
    for (int i = 0; i < SV_COUNT(TYPES); i++)
        if (*TYPES[i].code == type.kind && (size_t)(TYPES[i].code[1] - '0') == type.size)
            return TYPES[i].netcdf;
    return NC_NAT;
}

uint64_t sv_zarr_bits(sv_zarr_type type, const unsigned char *item)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < type.size; i++)
        bits = bits << 8 | item[type.big_endian ? i : type.size - 1 - i];
    return bits;
}

void sv_zarr_put_bits(sv_zarr_type type, uint64_t bits, unsigned char *item)
{
    for (size_t i = 0; i < type.size; i++, bits >>= 8)
        item[type.big_endian ? type.size - 1 - i : i] = (unsigned char)bits;
}

typedef union {
    uint64_t bits;
    double number;
} float64;

typedef union {
    uint32_t bits;
    float number;
} float32;

/* A sign, five bits of exponent and ten of fraction. */
static double float16(unsigned bits)
{
    const int exponent = (int)(bits >> 10 & 31), fraction = (int)(bits & 1023);
    double size = exponent == 0 ? ldexp(fraction, -24) : ldexp(1024 + fraction, exponent - 25);
    if (exponent == 31)
        size = fraction ? NAN : INFINITY;
    return bits >> 15 ? -size : size;
}

double sv_zarr_number(sv_zarr_type type, const unsigned char *item)
{
    const uint64_t bits = sv_zarr_bits(type, item), sign = UINT64_C(1) << (8 * type.size - 1) % 64;
    if (type.kind != 'f')
        return type.kind == 'u' ? (double)bits : (double)(int64_t)((bits ^ sign) - sign);
    if (type.size == 2)
        return float16((unsigned)bits);
    return type.size == 4 ? (float32){.bits = (uint32_t)bits}.number : (float64){.bits = bits}.number;
}

static inline void convert(sv_zarr_type type, const unsigned char *items, size_t stride, size_t count,
                           double *numbers)
{
    for (size_t i = 0; i < count; i++)
        numbers[i] = sv_zarr_number(type, items + i * stride);
}

/* The usual types are spelled out, so that the compiler makes a loop of plain loads for each. */
void sv_zarr_numbers(sv_zarr_type type, const unsigned char *items, size_t stride, size_t count,
                     double *numbers)
{
    const nc_type usual = type.big_endian ? NC_NAT : sv_zarr_netcdf_type(type);
    if (usual == NC_FLOAT && type.size == 4)
        convert((sv_zarr_type){.kind = 'f', .size = 4}, items, stride, count, numbers);
    else if (usual == NC_SHORT)
        convert((sv_zarr_type){.kind = 'i', .size = 2}, items, stride, count, numbers);
    else
        convert(type, items, stride, count, numbers);
}

void sv_zarr_put_number(sv_zarr_type type, double number, unsigned char *item)
{
    uint64_t bits = 0;
    if (type.kind == 'f')
        bits = type.size == 4 ? (float32){.number = (float)number}.bits : (float64){.number = number}.bits;
    else if (number >= -0x1p63 && number < 0x1p64)
        bits = number < 0 ? (uint64_t)(int64_t)number : (uint64_t)number;
    sv_zarr_put_bits(type, bits, item);
}
