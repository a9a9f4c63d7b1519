#include "base/progress.h"

#include <math.h>
#include <time.h>

double sv_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

sv_progress sv_progress_start(FILE *terminal, const char *label)
{
    return (sv_progress){.terminal = terminal, .label = label, .start = sv_clock()};
}

void sv_progress_show(sv_progress *progress, double fraction)
{
    if (!progress || !progress->terminal || fraction <= 0)
        return;
    double now = sv_clock();
    if (now < progress->start + 1 || now < progress->last + 0.25)
        return;
    fraction = fmin(fraction, 1);
    long left = lround((now - progress->start) * (1 - fraction) / fraction);
    fprintf(progress->terminal, "\r%s: %3.0f %%, %ld:%02ld left\033[K", progress->label, 100 * fraction,
            left / 60, left % 60);
    fflush(progress->terminal);
    progress->last = now;
    progress->visible = true;
}

void sv_progress_clear(sv_progress *progress)
{
    if (!progress || !progress->visible)
        return;
    fputs("\r\033[K", progress->terminal);
    fflush(progress->terminal);
    progress->visible = false;
}
