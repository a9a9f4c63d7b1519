#include "io/netcdf/packing.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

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
    const sv_nc_numbers flags = sv_nc_attribute(file, variable, "flag_values");
    if (low.count != 2) {
        low = sv_nc_attribute(file, variable, "valid_min");
        high = sv_nc_attribute(file, variable, "valid_max");
    }
    double least = low.count ? as_stored(packing, low.values[0]) : packing->low;
    double most = high.count ? as_stored(packing, high.values[high.count - 1]) : packing->high;
    bool mistyped = (low.count && is_real(low.type) != is_real(variable->type)) ||
                    (high.count && is_real(high.type) != is_real(variable->type));
    if (mistyped || !(least < most)) {
        sv_note(notes, path, "warning: the valid range of %s is %s, and is ignored", variable->path,
                mistyped ? "of the wrong type" : "empty");
        return;
    }
    for (int i = 0; i < flags.count; i++) {
        least = fmin(least, as_stored(packing, flags.values[i]));
        most = fmax(most, as_stored(packing, flags.values[i]));
    }
    packing->low = fmax(least, -DBL_MAX);
    packing->high = fmin(most, DBL_MAX);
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
