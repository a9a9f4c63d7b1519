#include "base/units.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <udunits2.h>

#include "base/text.h"

/* UDUNITS reads "degree Celsius" as an angle times a temperature. */
static const char *respell(const char *units)
{
    static const char *const celsius[] = {"degreecelsius", "degreescelsius", "degreec", "degreesc",
                                          "degc",          "degcelsius",     "celsius", NULL};
    static const char *const kelvin[] = {"degreekelvin", "degreeskelvin", "degreek",
                                         "degreesk",     "degk",          NULL};
    char letters[32] = {0};
    size_t count = 0;
    for (const char *at = units; *at && count + 1 < sizeof letters; at++)
        if (!strchr(" _.", *at))
            letters[count++] = (char)tolower((unsigned char)*at);
    return sv_word_index(celsius, letters) >= 0 ? "degC" : sv_word_index(kelvin, letters) >= 0 ? "K" : units;
}

static int convert(const ut_system *system, const char *from, const char *to, sv_conversion *conversion,
                   sv_error *error)
{
    ut_unit *source = ut_parse(system, respell(from), UT_UTF8);
    ut_unit *target = ut_parse(system, respell(to), UT_UTF8);
    cv_converter *converter = source && target ? ut_get_converter(source, target) : NULL;
    int status = 0;
    if (!source || !target) {
        status = sv_fail(error, "cannot convert '%s' to '%s': UDUNITS does not know '%s'", from, to,
                         source ? to : from);
    } else if (!converter) {
        status = sv_fail(error, "cannot convert '%s' to '%s': they measure different things", from, to);
    } else {
        const double far = 0x1p20; /* so that the offset costs the scale no digits */
        conversion->offset = cv_convert_double(converter, 0);
        conversion->scale = (cv_convert_double(converter, far) - conversion->offset) / far;
        double miss = cv_convert_double(converter, 2) - 2 * conversion->scale - conversion->offset;
        if (!(fabs(miss) <= 1e-9 * (fabs(conversion->scale) + fabs(conversion->offset))))
            status = sv_fail(error, "cannot convert '%s' to '%s': the relation is not linear", from, to);
    }
    cv_free(converter);
    ut_free(source);
    ut_free(target);
    return status;
}

int sv_units_convert(const char *from, const char *to, sv_conversion *conversion, sv_error *error)
{
    *conversion = (sv_conversion){1, 0};
    if (!*from || !*to || strcmp(respell(from), respell(to)) == 0)
        return 0;
    ut_error_message_handler handler = ut_set_error_message_handler(ut_ignore);
    ut_system *system = ut_read_xml(NULL);
    int status = system ? convert(system, from, to, conversion, error)
                        : sv_fail(error, "cannot read the UDUNITS-2 database; set UDUNITS2_XML_PATH");
    ut_free_system(system);
    ut_set_error_message_handler(handler);
    return status;
}

bool sv_units_agree(const char *a, const char *b)
{
    sv_conversion conversion;
    sv_error ignored;
    return !sv_units_convert(a, b, &conversion, &ignored) && fabs(conversion.scale - 1) < 1e-9 &&
           fabs(conversion.offset) < 1e-9;
}
