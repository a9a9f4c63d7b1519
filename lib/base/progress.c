#include "base/progress.h"

#include <math.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

/* A job of LONG seconds gets a forecast, once it has done ENOUGH of its work or run for PATIENCE seconds. */
static const double LONG = 120, ENOUGH = 0.05, PATIENCE = 30, WRONG = 1.5;

/* Seconds before a line in a log, and the share of the time that a stage of a pipe must work to be heard. */
static const double FIRST_LINE = 10, LONGEST_SILENCE = 600, BUSY = 0.1;

double sv_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

sv_progress sv_progress_start(FILE *out, const char *label)
{
    sv_progress progress = {.label = label, .start = sv_clock()};
    if (out && isatty(fileno(out)))
        progress.terminal = out;
    else
        progress.lines = out;
    return progress;
}

static void forecast(sv_progress *progress, double fraction, double elapsed, double left)
{
    double total = elapsed + left;
    bool known = fraction >= ENOUGH || elapsed >= PATIENCE;
    bool wrong = fabs(log(total / progress->foretold)) > log(WRONG);
    if (!known || left < LONG / 4 || (progress->foretold > 0 ? !wrong : total < LONG))
        return;
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    double gigabytes = fmax(progress->bytes, 1024.0 * (double)usage.ru_maxrss) / 1e9;
    bool hours = total > 2 * 3600;
    sv_progress_clear(progress);
    fprintf(progress->log, "%s: this will take about %.0f %s in all, and %.1f GB of memory\n",
            progress->label, fmax(total / (hours ? 3600 : 60), 2), hours ? "hours" : "minutes",
            fmax(gigabytes, 0.1));
    progress->foretold = total;
}

static bool is_due(const sv_progress *progress, double now)
{
    const double elapsed = now - progress->start, silence = now - fmax(progress->last, progress->start);
    bool due = progress->lines && silence >= fmax(FIRST_LINE, fmin(elapsed / 2, LONGEST_SILENCE));
    if (progress->terminal)
        due = elapsed >= 1 && silence >= 0.25;
    return due &&
           (!progress->piped || progress->counts_work || (double)clock() / CLOCKS_PER_SEC >= BUSY * elapsed);
}

static void report(sv_progress *progress, double fraction)
{
    double now = progress->clock ? progress->clock() : sv_clock();
    fraction = fmin(fraction, 1);
    if (!progress->paced || fraction < progress->first) {
        progress->paced = true;
        progress->first = fraction;
        progress->since = now;
    }
    if (!(fraction > progress->first))
        return;
    double left = (now - progress->since) * (1 - fraction) / (fraction - progress->first);
    if (progress->log && progress->counts_work)
        forecast(progress, fraction, now - progress->start, left);
    if (fraction == 1 || !is_due(progress, now))
        return;
    FILE *out = progress->terminal ? progress->terminal : progress->lines;
    long seconds = lround(fmin(left, 1e9));
    fprintf(out,
            progress->terminal ? "\r%s: %3.0f %%, %ld:%02ld left\033[K" : "%s: %.0f %%, %ld:%02ld left\n",
            progress->label, floor(100 * fraction + 1e-9), seconds / 60, seconds % 60);
    fflush(out);
    progress->last = now;
    progress->visible = progress->terminal;
}

void sv_progress_show(sv_progress *progress, double fraction)
{
    if (progress && (progress->terminal || progress->lines) && !progress->counts_work)
        report(progress, fraction);
}

void sv_progress_count(sv_progress *progress, double fraction)
{
    if (!progress)
        return;
    progress->paced &= progress->counts_work;
    progress->counts_work = true;
    report(progress, fraction);
}

void sv_progress_expect(sv_progress *progress, double bytes)
{
    if (progress)
        progress->bytes = fmax(progress->bytes, bytes);
}

void sv_share_report(sv_share share, double fraction)
{
    sv_progress_count(share.progress, share.from + share.length * fmin(fmax(fraction, 0), 1));
}

void sv_progress_clear(sv_progress *progress)
{
    if (!progress || !progress->visible)
        return;
    fputs("\r\033[K", progress->terminal);
    fflush(progress->terminal);
    progress->visible = false;
}
