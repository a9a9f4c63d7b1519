/* What an import has read, kept and dropped. */
#include <stdio.h>
#include <string.h>

#include "io/import/importer.h"

static const char *const CAUSES[SV_FATES] = {
    [SV_OUT_OF_TIME] = "by time",
    [SV_OUT_OF_BOX] = "by box",
    [SV_MISSING] = "as missing",
    [SV_FILL_NUMBER] = "as fill numbers",
    [SV_TOO_LARGE] = "as too large for float32",
    [SV_NO_ERROR] = "for lack of an error",
    [SV_POOR_QUALITY] = "by ",
    [SV_FLAGGED] = "by --keep",
    [SV_OTHER_DEPTH] = "by depth",
    [SV_OUTLIER] = "as outliers",
    [SV_REPEATED] = "as repeats",
    [SV_ON_LAND] = "on land",
};

/* Where nothing is kept, the first three causes are named even with no value to their count. */
sv_fates_text sv_import_fates(const sv_importer *importer)
{
    sv_fates_text out = {"dropped"};
    double fates[SV_FATES], unmet = importer->values;
    const char *comma = "";
    for (sv_fate fate = 0; fate < SV_FATES; fate++)
        unmet -= fates[fate] = importer->fates[fate];
    fates[SV_OUT_OF_TIME] += unmet;
    for (sv_fate fate = SV_OUT_OF_TIME; fate < SV_FATES; fate++) {
        if (fates[fate] > 0 || (fates[SV_KEPT] == 0 && fate <= SV_MISSING)) {
            snprintf(out.text + strlen(out.text), sizeof out.text - strlen(out.text), "%s %.0f %s%s", comma,
                     fates[fate], CAUSES[fate], fate == SV_POOR_QUALITY ? importer->flags : "");
            comma = ",";
        }
    }
    return *comma ? out : (sv_fates_text){"dropped none"};
}

void sv_import_summarise(const sv_importer *importer)
{
    const sv_notes *notes = importer->request->notes;
    const sv_skipped *skipped = &importer->skipped;
    const double kept = importer->fates[SV_KEPT];
    char unread[512] = "", line[1700];
    if (skipped->count > 0)
        snprintf(unread, sizeof unread, " and skipped %ld (%s%.400s)", skipped->count,
                 skipped->count > 1 ? "such as " : "", skipped->example);
    snprintf(line, sizeof line, "read %d file%s%s; kept %.0f value%s; %s", importer->origin_count,
             importer->origin_count == 1 ? "" : "s", unread, kept, kept == 1 ? "" : "s",
             sv_import_fates(importer).text);
    if (notes)
        notes->tell(notes->listener, line);
}
