#include "plot/gnuplot.h"

#include <ctype.h>
#include <errno.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/atomic_file.h"
#include "base/text.h"

enum { TITLE_HEIGHT = 34 };

/* All but letters and digits go as octal escapes, which gnuplot reads after it has looked for commands and
 * macros. Its SVG would pass "&#x" and "]]>" on as markup, so a space of no width breaks those. */
void gnuplot_text(FILE *script, const char *before, const char *text, const char *after)
{
    fprintf(script, "%s\"", before);
    for (size_t length; *text; text += length ? length : 1) {
        length = sv_utf8_length(text);
        if (length == 0 || iscntrl((unsigned char)*text))
            fputc(length ? ' ' : '?', script);
        else if (length > 1 || isalnum((unsigned char)*text) || *text == ' ')
            fwrite(text, 1, length, script);
        else
            fprintf(script, "\\%04o", *text);
        if (strncmp(text, "&#", 2) == 0 || strncmp(text, "]>", 2) == 0)
            fputs("\u200b", script);
    }
    fprintf(script, "\"%s", after);
}

void canvas_begin(canvas *c, const char *title, int width, int height)
{
    c->top = title ? TITLE_HEIGHT : 0;
    c->width = width;
    c->height = height + c->top;
    /* The two terminals measure type differently. */
    fprintf(c->script,
            "set encoding utf8\n"
            "set terminal %s size %d,%d noenhanced background 'white'\n"
            "set multiplot\n"
            "set border linecolor '#555555'\n"
            "set tics out nomirror scale 0.5,0.25\n",
            c->svg ? "svg font 'sans-serif,12'" : "pngcairo font 'sans,9'", c->width, c->height);
    if (c->svg) /* its taller lines would push the label off the page */
        fputs("set xtics offset 0,0.4\nset xlabel offset 0,0.8\n", c->script);
    if (title) {
        gnuplot_text(c->script, "set label 1 ", title, "");
        fprintf(c->script, " at screen 0.5,%f center font ',%d'\n", 1 - 18.0 / c->height, c->svg ? 16 : 12);
    }
}

void canvas_panel(const canvas *c, int x, int y, int width, int height)
{
    double across = c->width, down = c->height;
    fprintf(c->script, "set margins screen %f, screen %f, screen %f, screen %f\n", x / across,
            (x + width) / across, 1 - (c->top + y + height) / down, 1 - (c->top + y) / down);
}

double round_step(double span, int count)
{
    double least = span / count, power = pow(10, floor(log10(least)));
    return power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
}

/* gnuplot knows one calendar only. */
static void print_dates(FILE *script, const ruler *r, int ticks)
{
    double span = r->high - r->low,
           step = span < ticks ? round_step(24 * span, ticks) / 24 : round_step(span, ticks);
    const char *before = "(";
    for (int i = 0; i <= ticks; i++, before = ", ") {
        double time = (ceil(r->low / step) + i) * step;
        gnuplot_text(script, before, sv_format_time(r->calendar, time).text, "");
        fprintf(script, " %.12g", time);
    }
    fputs(")\n", script);
}

/* At 1, 2 and 5 in each decade, or at decades alone if those are enough. */
static void print_decades(FILE *script, const ruler *r, int ticks)
{
    static const double multiples[] = {1, 2, 5};
    int first = (int)floor(log10(r->low)), decades = (int)ceil(log10(r->high)) - first;
    int count = 3 * log10(r->high / r->low) <= ticks + 3 ? SV_COUNT(multiples) : 1;
    const char *before = "(";
    for (int decade = 0; decade <= decades; decade += 1 + decades / (ticks + 3))
        for (int i = 0; i < count; i++, before = ", ")
            fprintf(script, "%s%.1e", before, multiples[i] * pow(10, first + decade));
    fputs(")\n", script);
}

void canvas_ruler(const canvas *c, char axis, const ruler *r, int ticks, bool labelled)
{
    FILE *script = c->script;
    fprintf(script, "unset logscale %c\nset %crange [%.12g:%.12g]\n", axis, axis, r->low, r->high);
    if (r->logarithmic)
        fprintf(script, "set logscale %c\n", axis);
    fprintf(script, "set format %c '%s'\nset %clabel ", axis, labelled ? "%g" : "", axis);
    gnuplot_text(script, "", labelled ? r->label : "", "\n");
    fprintf(script, "set %ctics ", axis);
    if (r->calendar != SV_CALENDAR_NONE)
        print_dates(script, r, ticks);
    else if (r->logarithmic && r->high > 3 * r->low)
        print_decades(script, r, ticks);
    else
        fprintf(script, "%s%.9g\n", r->logarithmic ? "nologscale " : "", round_step(r->high - r->low, ticks));
}

/* No shell and no start-up file has a part in this. */
static int run_gnuplot(FILE *script, int picture, FILE *messages, sv_error *error)
{
    char *arguments[] = {"gnuplot", "--default-settings", NULL}, said[512] = "";
    posix_spawn_file_actions_t actions;
    pid_t child = 0;
    int status = 0;
    if (posix_spawn_file_actions_init(&actions))
        return sv_fail_memory(error);
    int failure = posix_spawn_file_actions_adddup2(&actions, fileno(script), STDIN_FILENO) ||
                          posix_spawn_file_actions_adddup2(&actions, picture, STDOUT_FILENO) ||
                          posix_spawn_file_actions_adddup2(&actions, fileno(messages), STDERR_FILENO)
                      ? ENOMEM
                      : posix_spawnp(&child, arguments[0], &actions, NULL, arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (failure)
        return sv_fail(error, "cannot run gnuplot: %s; install it (Debian: gnuplot-nox)", strerror(failure));
    if (waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) == 0)
        return 0;
    rewind(messages);
    said[fread(said, 1, sizeof said - 1, messages)] = '\0';
    return sv_fail(error, "gnuplot failed: %s", said);
}

/* gnuplot does not notice a full disk, so it draws to a temporary file, which is checked as it is copied. */
static int deliver(FILE *picture, const canvas *c, const char *path, sv_error *error)
{
    char block[1 << 14];
    const char *ending = c->svg ? "</svg>" : "IEND";
    size_t size = fseek(picture, -16, SEEK_END) ? 0 : fread(block, 1, 16, picture);
    if (!memmem(block, size, ending, strlen(ending)))
        return sv_fail(error, "gnuplot's picture is cut short; is there room in /tmp?");
    sv_atomic_file file;
    if (sv_atomic_begin(&file, path, error))
        return -1;
    FILE *out = fopen(file.temporary, "w");
    bool whole = out;
    for (rewind(picture); whole && (size = fread(block, 1, sizeof block, picture)) > 0;)
        whole = fwrite(block, 1, size, out) == size;
    whole = out && fclose(out) == 0 && whole;
    int status = whole ? sv_atomic_commit(&file, error)
                       : sv_fail(error, "%s: cannot write: %s", path, strerror(errno));
    sv_atomic_discard(&file);
    return status;
}

int canvas_render(const canvas *c, const char *path, sv_error *error)
{
    FILE *picture = tmpfile(), *messages = tmpfile();
    fputs("unset multiplot\n", c->script);
    int status = picture && messages && !ferror(c->script) && fflush(c->script) == 0 &&
                         lseek(fileno(c->script), 0, SEEK_SET) == 0
                     ? run_gnuplot(c->script, fileno(picture), messages, error)
                     : sv_fail(error, "cannot write a temporary file: %s", strerror(errno));
    if (!status)
        status = deliver(picture, c, path, error);
    if (picture)
        fclose(picture);
    if (messages)
        fclose(messages);
    return status;
}
