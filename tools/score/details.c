#include "score/details.h"

#include <errno.h>
#include <math.h>
#include <stddef.h>
#include <string.h>

#include "base/text.h"

/* A quantity of a summary, as a column of the series or as a map. */
typedef struct {
    const char *name, *title;
    size_t offset;
    bool has_units, needs_spread;
} quantity;

#define OF(field) offsetof(sv_summary, field)
static const quantity OF_ONE_VALUE[] = {
    {"error", "error", OF(bias), true, false},
    {"sd", "standard deviation", OF(spread), true, true},
    {"crps", "CRPS", OF(crps), true, true},
    {0},
};
static const quantity OF_MANY_VALUES[] = {
    {"rmse", "root mean square error", OF(rmse), true, false},
    {"bias", "mean error", OF(bias), true, false},
    {"mu", "RMSE score", OF(mu), false, false},
    {"crps", "mean CRPS", OF(crps), true, true},
    {"spread", "spread", OF(spread), true, true},
    {"spread_skill", "spread over error", OF(spread_skill), false, true},
    {"coverage90", "coverage of the 90 % interval", OF(coverage90), false, true},
    {0},
};

static bool applies(const details *d, const quantity *q)
{
    return q->name && (!q->needs_spread || d->scorer->spread != SV_SPREAD_NONE);
}

static const char *units_of(const details *d, const quantity *q)
{
    return q->has_units ? d->scorer->reference->units : "";
}

static double value_of(const details *d, const quantity *q, const sv_tally *tally)
{
    sv_summary summary = sv_tally_summary(tally, d->scorer->ensemble.members);
    return *(const double *)((const char *)&summary + q->offset);
}

static void print_heading(FILE *out, const char *before, const char *name, const char *units)
{
    fprintf(out, "%s%s%s", before, name, *units ? " (" : "");
    sv_print_plain(out, units);
    fputs(*units ? ")" : "", out);
}

static void print_cell(FILE *out, double value)
{
    fprintf(out, "\t%.7g", isnan(value) ? NAN : value); /* never "-nan" */
}

/* A stream on the scored cells or on the squares of points, with `steps` steps from the first scored one. */
static int declare_maps(details *d, sv_stage *maps, const quantity *quantities, long steps, const char *axes,
                        sv_error *error)
{
    const sv_stage *source = d->scorer->stage;
    sv_header *out = &maps->out;
    sv_axis time = sv_axis_slice(&source->in.time, d->scorer->range.first, steps);
    out->geographic = source->in.geographic;
    out->calendar = source->in.calendar;
    maps->history = source->history;
    const sv_scorer *s = d->scorer;
    int status = sv_header_set_axes(out, s->ledgers.of_points ? &s->squares_x : &s->window.x,
                                    s->ledgers.of_points ? &s->squares_y : &s->window.y, &time, error);
    for (int i = 0; i < source->in.history_count && !status; i++)
        status = sv_header_add_history(out, source->in.history[i], error);
    for (const quantity *q = quantities; applies(d, q) && !status; q++)
        status = sv_header_declare(out, q->name, SV_FLOAT32, axes, units_of(d, q), q->title, error);
    return status;
}

static int open_files(details *d, sv_error *error)
{
    for (int i = 0; i < DETAILS; i++) {
        for (int j = 0; j < i && d->paths[i]; j++)
            if (d->paths[j] && strcmp(d->paths[i], d->paths[j]) == 0)
                return sv_fail_usage(error, "%s is named twice; give each output its own file", d->paths[i]);
        if (d->paths[i] && sv_atomic_begin(&d->files[i], d->paths[i], error))
            return -1;
        if (d->paths[i] && i < DETAIL_TABLES && !(d->tables[i] = fopen(d->files[i].temporary, "w")))
            return sv_fail(error, "%s: cannot write: %s", d->paths[i], strerror(errno));
    }
    return 0;
}

int details_open(details *d, const sv_scorer *scorer, sv_error *error)
{
    size_t cells = scorer->ledgers.of_points ? (size_t)(scorer->squares_x.count * scorer->squares_y.count)
                                             : sv_window_cells(&scorer->window);
    d->scorer = scorer;
    if (scorer->ledgers.of_points && d->paths[DETAIL_MAPS])
        return sv_fail(error, "--maps needs a gridded reference; for points, use --mean-maps");
    d->field = d->paths[DETAIL_MAPS] || d->paths[DETAIL_MEAN_MAPS] ? SV_NEW(&d->pool, double, cells) : NULL;
    d->tallies = d->paths[DETAIL_MEAN_MAPS] ? SV_NEW(&d->pool, sv_tally, cells) : NULL;
    if (d->pool.failed)
        return sv_fail_memory(error);
    if (open_files(d, error))
        return -1;
    FILE *series = d->tables[DETAIL_SERIES];
    if (series) {
        fputs("time", series);
        for (const quantity *q = OF_MANY_VALUES; applies(d, q); q++)
            print_heading(series, "\t", q->name, units_of(d, q));
        fputc('\n', series);
    }
    if (!d->paths[DETAIL_MAPS])
        return 0;
    d->maps.path = d->files[DETAIL_MAPS].temporary;
    if (declare_maps(d, &d->maps, OF_ONE_VALUE, scorer->range.last - scorer->range.first + 1, "time,y,x",
                     error))
        return -1;
    return sv_stage_begin(&d->maps, error);
}

void details_free(details *d)
{
    for (int i = 0; i < DETAIL_TABLES; i++)
        if (d->tables[i])
            fclose(d->tables[i]);
    sv_stage_free(&d->maps);
    sv_stage_free(&d->mean_maps);
    for (int i = 0; i < DETAILS; i++)
        sv_atomic_discard(&d->files[i]);
    sv_pool_free(&d->pool);
}

static int write_maps(details *d, long step, sv_error *error)
{
    const sv_value_scores *value_scores = d->scorer->value_scores;
    for (const quantity *q = OF_ONE_VALUE; applies(d, q); q++) {
        for (size_t cell = 0; cell < sv_window_cells(&d->scorer->window); cell++) {
            sv_tally tally = {0};
            sv_tally_add(&tally, &value_scores[cell]);
            d->field[cell] = isnan(value_scores[cell].error) ? NAN : value_of(d, q, &tally);
        }
        if (sv_stage_put(&d->maps, step, q->name, d->field, error))
            return -1;
    }
    return sv_stage_emit(&d->maps, step + 1, step + 1, error);
}

int details_step(details *d, long t, sv_error *error)
{
    const sv_scorer *scorer = d->scorer;
    const sv_header *in = &scorer->stage->in;
    FILE *series = d->tables[DETAIL_SERIES];
    if (series) {
        fputs(sv_format_time(in->calendar, sv_axis_at(&in->time, t)).text, series);
        for (const quantity *q = OF_MANY_VALUES; applies(d, q); q++)
            print_cell(series, value_of(d, q, &scorer->step));
        fputc('\n', series);
    }
    for (size_t cell = 0; d->tallies && scorer->value_scores && cell < sv_window_cells(&scorer->window);
         cell++)
        if (!isnan(scorer->value_scores[cell].error))
            sv_tally_add(&d->tallies[cell], &scorer->value_scores[cell]);
    return d->paths[DETAIL_MAPS] && scorer->value_scores ? write_maps(d, t - scorer->range.first, error) : 0;
}

static void write_ranks(FILE *out, const sv_scorer *scorer, long values)
{
    fputs("rank\tfrequency\tcount\n", out);
    for (long rank = 0; rank < scorer->ledgers.rank_count; rank++)
        fprintf(out, "%ld\t%.7g\t%ld\n", rank,
                (double)scorer->whole->ranks[rank] * (double)scorer->ledgers.rank_count / (double)values,
                scorer->whole->ranks[rank]);
}

static void write_spectrum(FILE *out, const sv_header *in, const sv_power_spectrum *power)
{
    print_heading(out, "", "wavelength", in->geographic ? "degrees" : "");
    print_heading(out, "\t", "period", in->calendar == SV_CALENDAR_NONE ? "" : "days");
    fputs("\tscore\ttruth_power\terror_power\n", out);
    for (long j = 0; power && power->slabs && j < power->periods; j++)
        for (long i = 0; i < power->wavelengths; i++) {
            long index = j * power->wavelengths + i;
            fprintf(out, "%.7g", power->length / (double)(i + 1));
            print_cell(out, power->duration / (double)(j + 1));
            print_cell(out, sv_spectral_score(power, index));
            print_cell(out, power->truth[index]);
            print_cell(out, power->error[index]);
            fputc('\n', out);
        }
}

static void write_track_spectrum(FILE *out, const sv_track *track)
{
    fputs("wavelength (km)\tscore\ttruth_power\terror_power\n", out);
    for (int i = 0; track && i < track->waves; i++) {
        fprintf(out, "%.7g", SV_SEGMENT_KM / (i + 1));
        print_cell(out, 1 - track->error[i] / track->truth[i]);
        print_cell(out, track->truth[i] / (double)track->segments);
        print_cell(out, track->error[i] / (double)track->segments);
        fputc('\n', out);
    }
}

static double gain_of(const sv_ledger *ledger)
{
    sv_squares sum = ledger ? sv_ledger_squares(ledger) : (sv_squares){0};
    return sum.other > 0 ? 1 - sqrt(sum.own / sum.other) : NAN;
}

static int write_mean_maps(details *d, sv_error *error)
{
    const sv_grouping *squares = &d->scorer->groupings[SV_BY_SQUARE];
    for (long i = 0; d->scorer->ledgers.of_points && i < squares->count; i++)
        if (squares->ledgers[i])
            d->tallies[i] = squares->ledgers[i]->total;
    bool gains = d->scorer->ledgers.of_points && d->scorer->versus;
    d->mean_maps.path = d->files[DETAIL_MEAN_MAPS].temporary;
    if (declare_maps(d, &d->mean_maps, OF_MANY_VALUES, 1, "y,x", error) ||
        (gains && sv_header_declare(&d->mean_maps.out, "gain", SV_FLOAT32, "y,x", "",
                                    "gain over the other map", error)))
        return -1;
    size_t cells = sv_header_cells(&d->mean_maps.out);
    for (const quantity *q = OF_MANY_VALUES; applies(d, q); q++) {
        for (size_t cell = 0; cell < cells; cell++)
            d->field[cell] = value_of(d, q, &d->tallies[cell]);
        if (sv_stage_put(&d->mean_maps, 0, q->name, d->field, error))
            return -1;
    }
    for (size_t cell = 0; gains && cell < cells; cell++)
        d->field[cell] = gain_of(squares->ledgers[cell]);
    if (gains && sv_stage_put(&d->mean_maps, 0, "gain", d->field, error))
        return -1;
    return sv_stage_begin(&d->mean_maps, error) ? -1 : sv_stage_finish(&d->mean_maps, error);
}

int details_finish(details *d, const sv_scores *scores, sv_error *error)
{
    if (d->tables[DETAIL_RANKS])
        write_ranks(d->tables[DETAIL_RANKS], d->scorer, scores->values);
    if (d->tables[DETAIL_SPECTRUM] && d->scorer->ledgers.of_points)
        write_track_spectrum(d->tables[DETAIL_SPECTRUM], d->scorer->whole->track);
    else if (d->tables[DETAIL_SPECTRUM])
        write_spectrum(d->tables[DETAIL_SPECTRUM], &d->scorer->stage->in, d->scorer->power);
    if ((d->paths[DETAIL_MAPS] && sv_stage_finish(&d->maps, error)) ||
        (d->paths[DETAIL_MEAN_MAPS] && write_mean_maps(d, error)))
        return -1;
    for (int i = 0; i < DETAIL_TABLES; i++)
        if (d->tables[i] && (fflush(d->tables[i]) != 0 || ferror(d->tables[i])))
            return sv_fail(error, "%s: cannot write: %s", d->paths[i], strerror(errno));
    for (int i = 0; i < DETAILS; i++)
        if (d->paths[i] && sv_atomic_commit(&d->files[i], error))
            return -1;
    return 0;
}
