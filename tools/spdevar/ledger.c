#include "spdevar/ledger.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/files.h"
#include "spdevar/digest.h"
#include "stream/header.h"

#define SUM "%016" PRIx64
#define SUM_IN " %" SCNx64

const char *const kept_names[KEPT_FILES] = {"map.svt", "result.svt", "model.svt"};

static const char *ledger_path(const rules *r, generation which)
{
    return rules_path(r, which == LATEST ? SV_WORK_MARK "/series" : SV_WORK_MARK "/earlier-series");
}

static const char *file_path(const rules *r, generation which, int file)
{
    return rules_path(r, text_format(r->pool, "%s%s", which == LATEST ? "" : "earlier-", kept_names[file]));
}

static const char *read_line(sv_pool *pool, FILE *in)
{
    char line[256];
    return fgets(line, sizeof line, in) ? text_format(pool, "%.*s", (int)strcspn(line, "\n"), line) : "";
}

/* NOLINTBEGIN(cert-err34-c): we wrote the numbers, and any others fail the checksums. */
static bool parse(sv_pool *pool, FILE *in, ledger *l)
{
    l->grid = read_line(pool, in);
    l->transform = read_line(pool, in);
    bool sound = fscanf(in, SUM_IN SUM_IN SUM_IN SUM_IN SUM_IN SUM_IN "%ld %ld %ld %ld", &l->asked, &l->made,
                        &l->learned, &l->sums[KEPT_MAP], &l->sums[KEPT_RESULT], &l->sums[KEPT_MODEL],
                        &l->count, &l->final_steps, &l->issue, &l->kept) == 10 &&
                 0 <= l->final_steps && l->final_steps <= l->issue && l->issue < l->count &&
                 l->count <= SV_MOST_STEPS && (l->steps = SV_NEW(pool, ledger_step, l->count));
    for (ledger_step *s = l->steps; sound && s < l->steps + l->count; s++)
        sound = fscanf(in, "%lf %lf" SUM_IN, &s->time, &s->count, &s->sum) == 3;
    return sound;
}
/* NOLINTEND(cert-err34-c) */

ledger ledger_read(const rules *r, generation which)
{
    ledger found = {0};
    FILE *in = fopen(ledger_path(r, which), "r");
    if (!in)
        return found;
    const bool sound = parse(r->pool, in, &found);
    fclose(in);
    return sound ? found : (ledger){0};
}

int ledger_write(const rules *r, const ledger *l, sv_error *error)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return sv_fail_memory(error);
    fprintf(out, "%s\n%s\n" SUM " " SUM " " SUM "\n" SUM " " SUM " " SUM "\n%ld %ld %ld %ld\n", l->grid,
            l->transform, l->asked, l->made, l->learned, l->sums[KEPT_MAP], l->sums[KEPT_RESULT],
            l->sums[KEPT_MODEL], l->count, l->final_steps, l->issue, l->kept);
    for (const ledger_step *s = l->steps; s < l->steps + l->count; s++)
        fprintf(out, "%.17g %.0f " SUM "\n", s->time, s->count, s->sum);
    const int status = fclose(out) ? sv_fail_memory(error) : text_write(ledger_path(r, LATEST), text, error);
    free(text);
    return status;
}

bool ledger_agrees(const ledger *a, const ledger *b)
{
    bool same = a->asked == b->asked && a->made == b->made && a->count == b->count;
    for (long t = 0; same && t < a->count; t++)
        same = a->steps[t].time == b->steps[t].time && a->steps[t].sum == b->steps[t].sum;
    return same;
}

static bool stands(const rules *r, const ledger *l, generation which, int file)
{
    const uint64_t digest = l->sums[file];
    return !digest || (which == LATEST ? rules_left(r, kept_names[file], digest)
                                       : digest_holds(file_path(r, which, file), digest));
}

static int move(const char *from, const char *to, sv_error *error)
{
    return rename(from, to) ? sv_fail(error, "%s: cannot rename: %s", from, strerror(errno)) : 0;
}

/* The model stays too, since a new option may not call for another. */
static int retire_file(const rules *r, int file, sv_error *error)
{
    return (file == KEPT_MODEL ? text_copy : move)(file_path(r, LATEST, file), file_path(r, EARLIER, file),
                                                   error);
}

int ledger_retire(const rules *r, const ledger *latest, sv_error *error)
{
    for (int file = 0; file < KEPT_FILES; file++)
        if (!stands(r, latest, LATEST, file))
            return 0;
    if (move(ledger_path(r, LATEST), ledger_path(r, EARLIER), error))
        return -1;
    for (int file = 0; file < KEPT_FILES; file++)
        if (latest->sums[file] && retire_file(r, file, error))
            return -1;
    return 1;
}

int ledger_check(const rules *r, const ledger *earlier, sv_error *error)
{
    for (int file = 0; file < KEPT_FILES; file++) {
        if (stands(r, earlier, EARLIER, file))
            continue;
        if (!stands(r, earlier, LATEST, file))
            return 0;
        if (retire_file(r, file, error))
            return -1;
    }
    return 1;
}
