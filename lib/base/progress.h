/* A progress line with the time left, on a terminal that the caller chooses. */
#ifndef SV_BASE_PROGRESS_H
#define SV_BASE_PROGRESS_H

#include <stdbool.h>
#include <stdio.h>

typedef struct {
    FILE *terminal; /* NULL shows nothing */
    const char *label;
    double start, last;
    bool visible;
} sv_progress;

/* Seconds on a clock that never goes back. */
double sv_clock(void);

sv_progress sv_progress_start(FILE *terminal, const char *label);

/* Redraws the line, a few times a second at most and not within the first second. Accepts NULL. */
void sv_progress_show(sv_progress *progress, double fraction);

/* Erases the line. Accepts NULL. */
void sv_progress_clear(sv_progress *progress);

#endif
