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

static double time_now(const sv_progress *progress)
{
    return progress->clock ? progress->clock() : sv_clock();
}

static FILE *screen(const sv_progress *progress)
{
    return progress->terminal ? progress->terminal : progress->lines;
}

/* The lock of the file that shows the line also guards what it shows. */
static void lock(const sv_progress *progress)
{
    if (screen(progress))
        flockfile(screen(progress));
}

static void unlock(const sv_progress *progress)
{
    if (screen(progress))
        funlockfile(screen(progress));
}

static void draw(sv_progress *progress, double now)
{
    if (!is_due(progress, now))
        return;
    char share[16] = "", line[128];
    if (progress->done > 0 && progress->done < 1)
        snprintf(share, sizeof share, "%.0f %%, ", floor(100 * progress->done + 1e-9));
    const bool foreseen = progress->end > now;
    const long seconds = lround(fmin(foreseen ? progress->end - now : now - progress->start, 1e9));
    snprintf(line, sizeof line, "%s: %s%ld:%02ld %s", progress->label, share, seconds / 60, seconds % 60,
             foreseen ? "left" : "so far");
    fprintf(screen(progress), progress->terminal ? "\r%s\033[K" : "%s\n", line);
    fflush(screen(progress));
    progress->last = now;
    progress->visible = progress->terminal;
}

static void report(sv_progress *progress, double fraction)
{
    const double now = time_now(progress);
    progress->done = fraction = fmin(fraction, 1);
    if (!progress->paced || fraction < progress->first) {
        progress->paced = true;
        progress->first = fraction;
        progress->since = now;
        progress->end = 0;
    }
    if (!(fraction > progress->first))
        return;
    const double left = (now - progress->since) * (1 - fraction) / (fraction - progress->first);
    progress->end = now + left;
    if (progress->log && progress->counts_work)
        forecast(progress, fraction, now - progress->start, left);
    if (fraction < 1)
        draw(progress, now);
}

void sv_progress_show(sv_progress *progress, double fraction)
{
    if (!progress || !screen(progress) || progress->counts_work)
        return;
    lock(progress);
    report(progress, fraction);
    unlock(progress);
}

void sv_progress_count(sv_progress *progress, double fraction)
{
    if (!progress)
        return;
    const bool second = progress->whole;
    progress = second ? progress->whole : progress;
    lock(progress);
    progress->paced &= progress->counts_work;
    progress->counts_work = true;
    progress->doubled |= second;
    progress->halves[second] = fraction;
    report(progress, progress->doubled ? (progress->halves[0] + progress->halves[1]) / 2 : fraction);
    unlock(progress);
}

void sv_progress_tick(sv_progress *progress)
{
    if (!progress)
        return;
    lock(progress);
    draw(progress, time_now(progress));
    unlock(progress);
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
    if (!progress || !progress->terminal)
        return;
    lock(progress);
    if (progress->visible)
        fputs("\r\033[K", progress->terminal);
    fflush(progress->terminal);
    progress->visible = false;
    progress->last = time_now(progress); /* so that no tick comes before the caller's own line */
    unlock(progress);
}
