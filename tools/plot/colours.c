#include "plot/colours.h"

#include <stdlib.h>
#include <string.h>

const char *const palette_names[] = {"sequential", "diverging", "magnitude", NULL};

/* Lightness rises steadily along the first and last, and falls to both sides of the second. None holds the
 * grey of land or the white of a gap. */
enum { STOPS = 7, GREY = 0xa8a8a8, WHITE = 0xffffff, BLACK = 0 };
static const unsigned PALETTES[][STOPS] = {
    {0x3a0f5c, 0x41408a, 0x30698f, 0x22908c, 0x3bb777, 0x90d44a, 0xf8e630},
    {0x12356e, 0x2f77b8, 0x9cc7e2, 0xf4f1ec, 0xf2ae8c, 0xc9493c, 0x6e0c20},
    {0x0a0820, 0x36125f, 0x7a2180, 0xbb3a76, 0xee645c, 0xfcae78, 0xfbf4b6},
};

/* This share of the pixels at each end may lie beyond the scale, so that a few do not wash out the rest. */
static const double CLIPPED = 0.003;

static int ascending(const void *a, const void *b)
{
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

/* Copies the finite pixels of a group to `values`, unless that is NULL, and counts them. */
static size_t gather(const figure *f, const char *group, float *values)
{
    size_t count = 0;
    for (const layer *a = f->layers; a < f->layers + f->layer_count; a++)
        for (int i = 0; i < a->count && strcmp(a->group, group) == 0; i++)
            for (long pixel = 0; pixel < (long)a->width * a->height; pixel++) {
                float value = a->parts[i].pixels[pixel];
                if (values && isfinite(value))
                    values[count] = value;
                count += isfinite(value) != 0;
            }
    return count;
}

static void fit_scale(layer *a, const float *sorted, size_t count)
{
    size_t skipped = (size_t)(CLIPPED * (double)count);
    if (count > 0 && sorted[skipped] == sorted[count - 1 - skipped])
        skipped = 0;
    double low = count ? sorted[skipped] : 0, high = count ? sorted[count - 1 - skipped] : 1;
    double reach = fmax(-low, high);
    if (a->palette == PALETTE_ANY)
        a->palette = fmin(-low, high) > 0.2 * reach ? PALETTE_DIVERGING : PALETTE_SEQUENTIAL;
    if (!isnan(a->low))
        return;
    a->low = a->palette == PALETTE_DIVERGING ? -reach : a->palette == PALETTE_MAGNITUDE ? fmin(low, 0) : low;
    a->high = a->palette == PALETTE_DIVERGING ? reach : high;
    if (a->high - a->low <= LEAST_SPAN * reach) {
        a->low -= reach > 0 ? LEAST_SPAN * reach : 1;
        a->high += reach > 0 ? LEAST_SPAN * reach : 1;
    }
}

int colours_choose(figure *f, sv_error *error)
{
    for (layer *a = f->layers; a < f->layers + f->layer_count; a++) {
        const layer *first = f->layers;
        while (strcmp(first->group, a->group) != 0)
            first++;
        if (first < a) {
            a->palette = first->palette;
            a->low = first->low;
            a->high = first->high;
            continue;
        }
        size_t count = gather(f, a->group, NULL);
        float *values = malloc((count + 1) * sizeof *values);
        if (!values)
            return sv_fail_memory(error);
        qsort(values, gather(f, a->group, values), sizeof *values, ascending);
        a->palette = f->request.palette >= 0 ? (palette)f->request.palette : a->palette;
        if (!isnan(f->request.range[0])) {
            a->low = f->request.range[0];
            a->high = f->request.range[1];
        }
        fit_scale(a, values, count);
        free(values);
    }
    return 0;
}

void colours_print_scale(FILE *script, const layer *a)
{
    fprintf(script, "set cbrange [%.9g:%.9g]\nset palette defined (", a->low, a->high);
    for (int i = 0; i < STOPS; i++)
        fprintf(script, "%d '#%06x'%s", i, PALETTES[a->palette][i], i + 1 < STOPS ? ", " : ")\n");
}

static bool crosses(const layer *a, float here, float there)
{
    return isfinite(here) && isfinite(there) && (here < a->contour) != (there < a->contour);
}

void colours_write_image(FILE *script, const layer *a, const float *pixels)
{
    for (long i = 0; i < (long)a->width * a->height; i++) {
        float value = pixels[i];
        double place = fmax(0, fmin((value - a->low) / (a->high - a->low), 1)) * (STOPS - 1);
        int stop = SV_MIN((int)place, STOPS - 2);
        unsigned from = PALETTES[a->palette][stop], to = PALETTES[a->palette][stop + 1];
        if (!isfinite(value))
            from = to = isnan(value) ? WHITE : GREY;
        if ((i % a->width > 0 && crosses(a, value, pixels[i - 1])) ||
            (i >= a->width && crosses(a, value, pixels[i - a->width])))
            from = to = BLACK;
        for (int shift = 16; shift >= 0; shift -= 8) {
            double low = from >> shift & 255, high = to >> shift & 255;
            fputc((int)lround(low + (place - stop) * (high - low)), script);
        }
    }
}
