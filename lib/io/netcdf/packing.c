#include "io/netcdf/packing.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "io/netcdf/flags.h"

static const struct {
    int bits;    /* of a signed integer */
    double fill; /* the library's default; bytes have none, since any of their values may be data */
} TYPES[] = {
    [NC_BYTE] = {8, NAN},
    [NC_SHORT] = {16, NC_FILL_SHORT},
    [NC_INT] = {32, NC_FILL_INT},
    [NC_INT64] = {64, (double)NC_FILL_INT64},
    [NC_UBYTE] = {0, NAN},
    [NC_USHORT] = {0, NC_FILL_USHORT},
    [NC_UINT] = {0, NC_FILL_UINT},
    [NC_UINT64] = {0, (double)NC_FILL_UINT64},
    [NC_FLOAT] = {0, NC_FILL_FLOAT},
    [NC_DOUBLE] = {0, NC_FILL_DOUBLE},
    [NC_CHAR] = {0, NAN},
    [NC_STRING] = {0, NAN},
};

static bool is_real(nc_type type)
{
    return type == NC_FLOAT || type == NC_DOUBLE;
}

/* An attribute's number as the variable would hold it. */
static double as_stored(const sv_packing *packing, double value)
{
    if (packing->variable->type == NC_FLOAT && fabs(value) <= FLT_MAX)
        return (float)value;
    return value < 0 ? value + packing->wrap : value;
}

static void add_fill(sv_packing *packing, double value)
{
    if (!isnan(value) && packing->fills)
        packing->fills[packing->fill_count++] = as_stored(packing, value);
}

static void add_fills(sv_packing *packing, sv_nc_numbers fills)
{
    for (int i = 0; i < fills.count; i++) {
        double value = fills.values[i];
        /* A fraction cannot be a stored integer, so it is an unpacked value. */
        if (!is_real(packing->variable->type) && value != floor(value))
            value = round((value - packing->offset) / packing->scale);
        add_fill(packing, value);
        /* 1e20 is another number in float32 and in float64, and writers mix them up. */
        if (packing->variable->type == NC_DOUBLE && fills.type == NC_FLOAT) {
            char digits[32];
            snprintf(digits, sizeof digits, "%.7g", value);
            add_fill(packing, strtod(digits, NULL));
        }
    }
}

sv_packing sv_packing_of(sv_nc_file *file, const sv_nc_variable *variable, bool bits)
{
    static const char *const spellings[] = {"_FillValue",    "missing_value",   "FillValue",
                                            "fill_value",    "_fillvalue",      "MissingValue",
                                            "Missing_value", "CodeMissingValue"};
    sv_nc_numbers scale = sv_nc_attribute(file, variable, "scale_factor");
    sv_nc_numbers offset = sv_nc_attribute(file, variable, "add_offset");
    sv_nc_numbers fills[SV_COUNT(spellings)];
    size_t room = 2;
    for (int i = 0; i < SV_COUNT(spellings); i++)
        room += 2 * (size_t)(fills[i] = sv_nc_attribute(file, variable, spellings[i])).count;
    sv_packing packing = {.variable = variable,
                          .low = -DBL_MAX,
                          .high = DBL_MAX,
                          .fills = SV_NEW(&file->pool, double, room),
                          .scale = scale.count ? scale.values[0] : 1,
                          .offset = offset.count ? offset.values[0] : 0,
                          .bits = bits || sv_nc_attribute(file, variable, "flag_masks").count > 0};
    if (TYPES[variable->type].bits && strcasecmp(sv_nc_text(file, variable, "_Unsigned"), "true") == 0)
        packing.wrap = ldexp(1, TYPES[variable->type].bits);
    /* Read as unsigned, the default fill lies in the middle of the data. That of int64 rounds to numpy's NaT.
     */
    if (is_real(variable->type) || variable->type == NC_INT64 ||
        (!fills[0].count && packing.wrap == 0 && !packing.bits))
        add_fill(&packing, TYPES[variable->type].fill);
    for (int i = 0; i < SV_COUNT(spellings); i++)
        add_fills(&packing, fills[i]);
    return packing;
}

void sv_packing_restrict(sv_packing *packing, sv_nc_file *file, const char *path, sv_notes *notes)
{
    const sv_nc_variable *variable = packing->variable;
    if (packing->bits)
        return;
    sv_nc_numbers low = sv_nc_attribute(file, variable, "valid_range"), high = low;
    if (low.count != 2) {
        low = sv_nc_attribute(file, variable, "valid_min");
        high = sv_nc_attribute(file, variable, "valid_max");
    }
    double least = low.count ? low.values[0] : -DBL_MAX;
    double most = high.count ? high.values[high.count - 1] : DBL_MAX;
    const bool mistyped = (low.count && is_real(low.type) != is_real(variable->type)) ||
                          (high.count && is_real(high.type) != is_real(variable->type));
    if (!mistyped) {
        least = as_stored(packing, least);
        most = as_stored(packing, most);
    }
    /* Integers beside floats are what is left of a packing that was undone. */
    if (!(least < most) || (mistyped && is_real(variable->type))) {
        sv_note(notes, path, "warning: the valid range of %s is %s, and is ignored", variable->path,
                mistyped ? "of the wrong type" : "empty");
        return;
    }
    /* Floats beside integers may be stored numbers or unpacked ones, so what either reading allows is valid.
     */
    if (mistyped) {
        const double a = round((least - packing->offset) / packing->scale),
                     b = round((most - packing->offset) / packing->scale);
        least = fmin(least, fmin(a, b));
        most = fmax(most, fmax(a, b));
    }
    packing->low = fmax(least, -DBL_MAX);
    packing->high = fmin(most, DBL_MAX);
}

void sv_packing_admit_flags(sv_packing *packing, sv_nc_file *file)
{
    const sv_nc_numbers flags = sv_nc_attribute(file, packing->variable, "flag_values");
    for (int i = 0; i < flags.count; i++) {
        packing->low = fmin(packing->low, as_stored(packing, flags.values[i]));
        packing->high = fmax(packing->high, as_stored(packing, flags.values[i]));
    }
}

void sv_packing_drop_codes(sv_packing *packing, sv_nc_file *file)
{
    sv_flags flags = sv_flags_of(file, packing->variable);
    const size_t room = (size_t)packing->fill_count + 2 * (size_t)flags.values.count + strlen(flags.meanings);
    double *fills = SV_NEW(&file->pool, double, room);
    sv_flag flag;
    if (!fills || !packing->fills)
        return;
    packing->fills = memcpy(fills, packing->fills, (size_t)packing->fill_count * sizeof *fills);
    add_fills(packing, flags.values);
    for (char meaning[SV_ITEM_SIZE]; flags.values.count == 0 && sv_flags_next(&flags, meaning, &flag);)
        add_fill(packing, flag.value);
}

sv_flag sv_packing_unpack_flag(const sv_packing *packing, sv_flag flag)
{
    if (!packing->text.convert)
        flag.value = as_stored(packing, flag.value) * packing->scale + packing->offset;
    return flag;
}

bool sv_nc_is_empty(sv_nc_file *file, const sv_nc_variable *variable)
{
    enum { BLOCK = 1 << 20 };
    const sv_packing packing = sv_packing_of(file, variable, false);
    size_t start[SV_MOST_RANK] = {0}, count[SV_MOST_RANK], lengths[SV_MOST_RANK], room = BLOCK;
    for (int i = variable->rank - 1; i >= 0; i--) {
        if ((lengths[i] = sv_nc_describe(variable, variable->dimensions[i]).length) == 0)
            return true;
        room /= count[i] = SV_MAX(SV_MIN(lengths[i], room), 1);
    }
    double *values = malloc(BLOCK * sizeof *values);
    bool empty = values;
    for (int carry = 0; empty && carry >= 0;) {
        size_t part[SV_MOST_RANK], size = 1;
        sv_error ignored; /* whoever reads it next will tell */
        for (int i = 0; i < variable->rank; i++)
            size *= part[i] = SV_MIN(count[i], lengths[i] - start[i]);
        if ((empty = !sv_nc_read(file, variable, start, part, values, &ignored)))
            sv_packing_apply(&packing, size, values);
        for (size_t i = 0; empty && i < size; i++)
            empty = isnan(values[i]);
        for (carry = variable->rank - 1; carry >= 0 && (start[carry] += count[carry]) >= lengths[carry];
             carry--)
            start[carry] = 0;
    }
    free(values);
    return empty;
}

double sv_packing_round(const sv_packing *packing, double value)
{
    const double exact = (value - packing->offset) / packing->scale;
    const double stored = is_real(packing->variable->type) ? as_stored(packing, exact) : round(exact);
    const double read = stored * packing->scale + packing->offset;
    const bool near = fabs(read - value) <= FLT_EPSILON * (fabs(value) + fabs(packing->offset));
    return near && (is_real(packing->variable->type) || packing->scale != 1 || packing->offset != 0) ? read
                                                                                                     : value;
}

void sv_packing_apply(const sv_packing *packing, size_t count, double *values)
{
    const sv_packing p = *packing;
    for (size_t i = 0; i < count; i++) {
        double stored = values[i] < 0 ? values[i] + p.wrap : values[i];
        bool valid = stored >= p.low && stored <= p.high;
        for (int k = 0; k < p.fill_count; k++)
            valid &= stored != p.fills[k];
        values[i] = valid ? stored : NAN;
    }
    if (p.unmarked)
        sv_fills_mark(p.unmarked, p.variable->name, values, count);
    for (size_t i = 0; i < count; i++)
        values[i] = values[i] * p.scale + p.offset;
}
