#include <limits.h>

#include "common/tool.h"
#include "io/import/import.h"
#include "io/storage/storage.h"

static const char *const DATE_ORDERS[] = {[SV_DAY_FIRST] = "dmy", [SV_MONTH_FIRST] = "mdy", NULL};

static void tell(void *self, const char *line)
{
    tool_note(self, "%s", line);
}

static int run(tool *self, void *settings, sv_error *error)
{
    sv_request request = *(const sv_request *)settings;
    sv_notes notes = {.tell = tell, .listener = self};
    sv_storage storage = {0};
    request.paths = self->operands;
    request.path_count = self->operand_count;
    request.notes = &notes;
    request.storage = &storage;
    int status = sv_import(&request, &self->stage, error);
    sv_storage_free(&storage);
    return status;
}

int main(int argc, char **argv)
{
    static const char *const land_rules[] = {"auto", "gaps", "none", "coast", NULL};
    sv_request r = sv_request_defaults();
    const sv_option extent[] = {
        SV_TEXT("--time", &r.time, "RANGE", "the steps to keep, as dates or numbers: A..B"),
        SV_TEXT("--box", &r.box, "W,E,S,N", "the region to keep"),
        SV_TEXT("--grid", &r.grid, "W,E,S,N,STEP",
                "average or interpolate onto this grid, given by its first and last centres"),
        SV_TEXT("--like", &r.like, "STREAM", "or onto the grid of this stream, with its land"),
        SV_INTEGER("--coarsen", &r.coarsen, "N", 1, 1 << 20, "or average blocks of N by N cells"),
        SV_TEXT("--step", &r.step, "LENGTH", "average over steps of this many days, or as in 6h [tracks: 1]"),
        SV_TEXT("--anchor", &r.anchor, "DATE", "centre a step on this time [steps start at midnight]"),
        SV_FLAG("--static", &r.is_static, "write one field with no time axis: the mean over time"),
        {0},
    };
    const sv_option quality[] = {
        SV_TEXTS("--keep", &r.keep, "CONDITIONS",
                 "keep values where all hold: 'bits&6==0, abs(sla)<2, qc==1 or qc==2'"),
        SV_FLAG("--raw", &r.raw, "ignore the files' flags and codes, and apply no product's corrections"),
        SV_FLAG("--no-offsets", &r.keeps_offsets, "leave the offsets between the sources of obs as they are"),
        SV_TEXT("--fill", &r.fill, "N,...|none",
                "numbers that stand for a missing value [-999 and the like, if far out]"),
        SV_REALS("--limit", r.limit, "LOW,HIGH", "drop values beyond these"),
        SV_REAL("--spike", &r.spike, "D", 0, 1e30,
                "drop values further than D from the median along the track"),
        SV_TEXT("--noise", &r.noise, "SD,...",
                "error of one value: for all, by file, or PATH_PART=SD [estimated]"),
        SV_TEXT("--noise-var", &r.noise_variable, "NAME", "or the variable that gives each value's error"),
        SV_REAL("--shared-noise", &r.shared_noise, "SD", 0, 1e30,
                "a further error, which averaging does not shrink"),
        {0},
    };
    const sv_option land[] = {
        SV_TEXT("--mask", &r.mask, "FILE", "take the land from this NetCDF file"),
        SV_TEXTS("--sea", &r.sea, "CONDITIONS",
                 "where the sea is in it, or in the first input: 'elevation<0'"),
        SV_CHOICE("--land", &r.land, land_rules,
                  "or: judge from the files; cells never seen; no land; the shoreline"),
        {0},
    };
    const sv_option reading[] = {
        SV_TEXT("--coords", &r.coordinates, "LON,LAT,TIME", "the names of the coordinates"),
        SV_TEXT("--columns", &r.columns, "A,B,...", "the names of the columns of text"),
        SV_TEXT("--time-units", &r.time_units, "UNITS",
                "what times count: 'days since 1950-01-01', YYYYMMDD"),
        SV_CHOICE("--date-order", &r.date_order, DATE_ORDERS, "of dates in text such as 01/02/2020"),
        SV_TEXT("--date", &r.date, "DATE|name", "the time of the file, or the date in the name of each"),
        SV_CHOICE("--calendar", &r.calendar, sv_calendar_names, "the calendar of the times"),
        {0},
    };
    const sv_option options[] = {
        SV_TEXT("--var", &r.variable, "NAME", "the variable or column, or a signed sum: sla+mdt-lwe"),
        SV_TEXT("--as", &r.as, "VARIABLE",
                "its name in the stream; obs, points and velocities come with errors"),
        SV_REAL("--depth", &r.depth, "METRES", 0, 12000, "take the level nearest to this [the top one]"),
        SV_TEXT("--level", &r.level, "N|AXIS=N,...|all",
                "or this index, from 0, on a further axis; or all of a profile"),
        SV_TEXT("--units", &r.units, "UNITS", "convert to these [those of the first file]"),
        SV_FLAG("--checksums", &r.checksums, "add a checksum of each step's values as the files have them"),
        SV_FLAG("--float64", &r.float64, "write float64 instead of float32"),
        SV_FLAG("--remote", &r.remote, "let a FILE be a URL, read over the network"),
        SV_TABLE(extent, "Where and when"),
        SV_TABLE(quality, "Quality and errors"),
        SV_TABLE(land, "Land"),
        SV_TABLE(reading, "For files that do not say"),
        {0},
    };
    tool self = {
        .name = "nc-import",
        .usage = "FILE... > OUT",
        .summary =
            "Reads maps, tracks and swaths from NetCDF files, and observations from columns of text, as one\n"
            "series in time order. A folder or an archive stands for its data files, and - for text on "
            "standard input.",
        .example = "nc-import saral.nc s3a.nc --var sla --as obs --grid -67,-53,31,45,0.125 -z > obs.svt",
        .options = options,
        .least_operands = 1,
        .most_operands = INT_MAX,
        .writes = true,
        .run = run,
    };
    return tool_main(&self, &r, argc, argv);
}
