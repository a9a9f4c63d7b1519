#include "netcdf/packing.h"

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
    if (!isnan(value) && packing->fill_count < SV_COUNT(packing->fills))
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

sv_packing sv_packing_of(sv_nc_file *file, const sv_nc_variable *variable)
{
    sv_nc_numbers scale = sv_nc_attribute(file, variable, "scale_factor");
    sv_nc_numbers offset = sv_nc_attribute(file, variable, "add_offset");
    sv_nc_numbers fill = sv_nc_attribute(file, variable, "_FillValue");
    sv_packing packing = {.variable = variable,
                          .low = -DBL_MAX,
                          .high = DBL_MAX,
                          .scale = scale.count ? scale.values[0] : 1,
                          .offset = offset.count ? offset.values[0] : 0};
    if (TYPES[variable->type].bits && strcasecmp(sv_nc_text(file, variable, "_Unsigned"), "true") == 0)
        packing.wrap = ldexp(1, TYPES[variable->type].bits);
    /* Read as unsigned, the default fill lies in the middle of the data. */
    if (is_real(variable->type) || (!fill.count && packing.wrap == 0))
        add_fill(&packing, TYPES[variable->type].fill);
    add_fills(&packing, fill);
    add_fills(&packing, sv_nc_attribute(file, variable, "missing_value"));
    return packing;
}

void sv_packing_restrict(sv_packing *packing, sv_nc_file *file, const char *path, sv_notes *notes)
{
    const sv_nc_variable *variable = packing->variable;
    sv_nc_numbers low = sv_nc_attribute(file, variable, "valid_range"), high = low;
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
    packing->low = fmax(least, -DBL_MAX);
    packing->high = fmin(most, DBL_MAX);
}

void sv_packing_apply(const sv_packing *packing, size_t count, double *values)
{
    const sv_packing p = *packing;
    for (size_t i = 0; i < count; i++) {
        double stored = values[i] < 0 ? values[i] + p.wrap : values[i];
        bool valid = stored >= p.low && stored <= p.high;
        for (int k = 0; k < p.fill_count; k++)
            valid &= stored != p.fills[k];
        values[i] = valid ? stored * p.scale + p.offset : NAN;
    }
}
