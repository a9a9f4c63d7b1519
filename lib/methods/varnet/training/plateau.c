#include "methods/varnet/training/plateau.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { LEAST_PATIENCE = 3, NUMBER_SIZE = 26 };

void sv_plateau_watch(sv_plateau *plateau, double epoch, const sv_loss *validation)
{
    if (plateau->found > 0)
        return;
    if (plateau->marked == 0 || sv_loss_lead(validation, &plateau->mark) > SV_CLEAR_LEAD)
        *plateau = (sv_plateau){*validation, epoch, 0};
    else if (epoch - plateau->marked >= fmax(LEAST_PATIENCE, epoch / 3))
        plateau->found = epoch;
}

double sv_plateau_hasten(const sv_plateau *plateau, double epochs, double done)
{
    if (plateau->found == 0 || done >= 1)
        return done;
    return 1 - (1 - done) * (1 - (epochs - plateau->found) / ceil(plateau->found / 4));
}

int sv_plateau_store(const sv_plateau *plateau, sv_header *header, sv_error *error)
{
    char text[(SV_LOSS_PARTS + 2) * NUMBER_SIZE];
    int length = snprintf(text, sizeof text, "%.17g %.17g", plateau->marked, plateau->found);
    for (int i = 0; i < SV_LOSS_PARTS; i++)
        length += snprintf(text + length, sizeof text - (size_t)length, " %.17g", plateau->mark.parts[i]);
    return sv_header_set(header, SV_PLATEAU_ATTRIBUTE, text, error);
}

static double next_number(const char **text)
{
    char *end;
    const double number = strtod(*text, &end);
    const bool read = end > *text;
    *text = end;
    return read ? number : NAN;
}

int sv_plateau_load(sv_plateau *plateau, const sv_header *header, sv_error *error)
{
    const char *text = sv_header_get(header, SV_PLATEAU_ATTRIBUTE);
    if (!text)
        return 0;
    plateau->marked = next_number(&text);
    plateau->found = next_number(&text);
    for (int i = 0; i < SV_LOSS_PARTS; i++)
        plateau->mark.parts[i] = next_number(&text);
    return isfinite(plateau->marked + plateau->found + sv_loss_total(&plateau->mark))
               ? 0
               : sv_fail(error, "attribute " SV_PLATEAU_ATTRIBUTE " is not %d numbers", SV_LOSS_PARTS + 2);
}
