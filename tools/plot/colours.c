#include "plot/colours.h"

#include <stdlib.h>
#include <string.h>

const char *const palette_names[] = {"sequential", "diverging", "magnitude", NULL};

/* Lightness rises steadily along the first and last, and falls to both sides of the second. None holds the
 * greys of land, of sea that is left out, or of a gap. */
enum { STOPS = 7, LAND_GREY = 0x9d988c, LEFT_OUT_GREY = 0xc4c2bc, GAP_GREY = 0xdcdcdc, BLACK = 0 };

/* A GIF has 256 colours, of which gnuplot leaves this many for the palettes. */
enum { GIF_COLOURS = 123 };

/* The limits of a scale come from about this many pixels at most. */
enum { MOST_SAMPLES = 1 << 20 };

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

/* Copies every `stride`th finite pixel of a group to `values`, unless that is NULL, and counts those. */
static size_t gather(const figure *f, const char *group, size_t stride, float *values)
{
    size_t count = 0, seen = 0;
    for (const layer *a = f->layers; a < f->layers + f->layer_count; a++)
        for (int i = 0; i < a->count && strcmp(a->group, group) == 0; i++)
            for (long pixel = 0; pixel < (long)a->width * a->height; pixel++) {
                float value = a->parts[i].pixels[pixel];
                if (!isfinite(value) || ++seen < stride)
                    continue;
                if (values)
                    values[count] = value;
                count++;
                seen = 0;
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
    unsigned used = 0;
    for (layer *a = f->layers; a < f->layers + f->layer_count; a++) {
        const layer *first = f->layers;
        while (strcmp(first->group, a->group) != 0)
            first++;
        if (first < a) {
            a->palette = first->palette;
            a->low = first->low;
            a->high = first->high;
            a->below = first->below;
            a->above = first->above;
            continue;
        }
        size_t all = gather(f, a->group, 1, NULL), stride = 1 + all / MOST_SAMPLES, count = all / stride;
        float *values = malloc((count + 1) * sizeof *values);
        if (!values)
            return sv_fail_memory(error);
        qsort(values, gather(f, a->group, stride, values), sizeof *values, ascending);
        a->palette = f->request.palette >= 0 ? (palette)f->request.palette : a->palette;
        if (!isnan(f->request.range[0])) {
            a->low = f->request.range[0];
            a->high = f->request.range[1];
        }
        fit_scale(a, values, count);
        a->below = count > 0 && values[0] < a->low;
        a->above = count > 0 && values[count - 1] > a->high;
        free(values);
        used |= 1U << a->palette;
    }
    f->shades =
        f->request.format == FORMAT_GIF ? (GIF_COLOURS / SV_MAX(__builtin_popcount(used), 1)) | 1 : 255;
    return 0;
}

unsigned colours_of(const figure *f, const layer *a, float value)
{
    if (!isfinite(value))
        return isnan(value) ? GAP_GREY : value < 0 ? LAND_GREY : LEFT_OUT_GREY;
    double share = fmax(0, fmin((value - a->low) / (a->high - a->low), 1));
    double place = round(share * (f->shades - 1)) / (f->shades - 1) * (STOPS - 1);
    int stop = SV_MIN((int)place, STOPS - 2);
    unsigned colour = 0;
    for (int shift = 16; shift >= 0; shift -= 8) {
        double low = PALETTES[a->palette][stop] >> shift & 255,
               high = PALETTES[a->palette][stop + 1] >> shift & 255;
        colour |= (unsigned)lround(low + (place - stop) * (high - low)) << shift;
    }
    return colour;
}

static bool crosses(const layer *a, float here, float there)
{
    return isfinite(here) && isfinite(there) && (here < a->contour) != (there < a->contour);
}

void colours_write_image(const figure *f, FILE *script, const layer *a, const float *pixels)
{
    long up = (long)f->detail * a->width;
    for (long i = 0; i < (long)a->width * a->height; i++) {
        bool outline = (i % a->width >= f->detail && crosses(a, pixels[i], pixels[i - f->detail])) ||
                       (i >= up && crosses(a, pixels[i], pixels[i - up]));
        unsigned colour = outline ? BLACK : colours_of(f, a, pixels[i]);
        for (int shift = 16; shift >= 0; shift -= 8)
            putc_unlocked((int)(colour >> shift & 255), script);
    }
}
