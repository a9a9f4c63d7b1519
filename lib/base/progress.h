/* A progress line with the time left, on a terminal or in a log that the caller chooses, and a forecast of
 * what a long job will take. Every function accepts a NULL progress, and all but sv_progress_tick are for one
 * thread. */
#ifndef SV_BASE_PROGRESS_H
#define SV_BASE_PROGRESS_H

#include <stdbool.h>
#include <stdio.h>

typedef struct sv_progress {
    FILE *terminal; /* takes one line, which is redrawn; or NULL */
    FILE *lines;    /* or this takes a new line now and then; or NULL */
    bool piped;     /* so it says nothing while it mostly waits for another stage */
    const char *label;
    double start, last;
    bool visible;

    FILE *log;             /* for forecasts; NULL for none */
    double (*clock)(void); /* NULL for sv_clock */
    double bytes;          /* that the job expects to take */
    double foretold;       /* the seconds of the last forecast */
    bool counts_work;
    bool paced; /* there has been a report, of `first` at the time `since` */
    double first, since;
    double done, end; /* by the last report; the second is a time, or 0 if that could not be told */

    /* A second job of about the same size, such as a trial map, may count its work towards this one's. */
    struct sv_progress *whole; /* all that the second one needs */
    bool doubled;
    double halves[2];
} sv_progress;

/* Seconds on a clock that never goes back. */
double sv_clock(void);

/* `out` may be NULL. */
sv_progress sv_progress_start(FILE *out, const char *label);

/* Reports the share of the output that is written, unless the job counts its work. The line is redrawn a few
 * times a second at most, and not within the first second. A log gets its first line after 10 seconds, and
 * later ones as the time doubles, or every 10 minutes. The pace is that since the first report. */
void sv_progress_show(sv_progress *progress, double fraction);

/* Reports the share of the work that is done, for a job whose output comes in bursts; first with 0, when its
 * input has come. If the job proves long, this writes a forecast, and another if that turns out wrong. */
void sv_progress_count(sv_progress *progress, double fraction);

/* Shows the last report again if a line is due, with the time so far where the time left is not known. */
void sv_progress_tick(sv_progress *progress);

/* Notes the memory that the job has planned for. A forecast gives that, or what it has taken if that is more.
 */
void sv_progress_expect(sv_progress *progress, double bytes);

/* A part of a job's work. */
typedef struct {
    sv_progress *progress;
    double from, length;
} sv_share;

/* Counts a fraction of that part, which is clamped to 0 .. 1. */
void sv_share_report(sv_share share, double fraction);

/* Erases the line. */
void sv_progress_clear(sv_progress *progress);

#endif
