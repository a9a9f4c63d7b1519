#include "spdevar/picture.h"

#include <libdeflate.h>
#include <math.h>
#include <stdint.h>

enum { LONGEST_NUMBER = 8, SHADES = 16, MOST_REFINED = 64, SAMPLE_STRIDE = 7 };

/* In steps. JavaScript still holds every difference exactly. */
static const double LARGEST = 0x1p48;

static size_t most_bytes(const picture *p)
{
    return LONGEST_NUMBER * (size_t)(p->width * p->height);
}

int picture_open(picture *p, const sv_header *header, long block, sv_pool *pool, sv_error *error)
{
    *p = (picture){header, block, (header->x.count + block - 1) / block,
                   (header->y.count + block - 1) / block, .compressor = libdeflate_alloc_compressor(1)};
    p->pixels = SV_NEW(pool, double, p->width * p->height);
    p->bytes = SV_NEW(pool, unsigned char, most_bytes(p));
    p->packed = SV_NEW(pool, unsigned char, libdeflate_zlib_compress_bound(NULL, most_bytes(p)));
    return pool->failed || !p->compressor ? sv_fail_memory(error) : 0;
}

void picture_close(const picture *p)
{
    libdeflate_free_compressor(p->compressor);
}

static void print_edges(const sv_axis *axis, long block, FILE *out)
{
    const double half = axis->step / 2;
    fprintf(out, "[%.9g", axis->first - half);
    for (long i = block; i < axis->count; i += block)
        fprintf(out, ",%.9g", (sv_axis_at(axis, i - 1) + sv_axis_at(axis, i)) / 2);
    fprintf(out, ",%.9g]", sv_axis_at(axis, axis->count - 1) + half);
}

void picture_print_grid(const picture *p, FILE *out)
{
    fprintf(out, "{\"block\": %ld, \"x\": ", p->block);
    print_edges(&p->header->x, p->block, out);
    fputs(", \"y\": ", out);
    print_edges(&p->header->y, p->block, out);
    fputs("}", out);
}

static double block_mean(const picture *p, const double *field, long row, long column)
{
    const long nx = p->header->x.count, ny = p->header->y.count;
    double sum = 0, count = 0;
    for (long y = row * p->block; y < SV_MIN((row + 1) * p->block, ny); y++)
        for (long x = column * p->block; x < SV_MIN((column + 1) * p->block, nx); x++)
            if (isfinite(field[y * nx + x]) && !(p->circular && count > 0)) {
                sum += field[y * nx + x];
                count++;
            }
    return count > 0 ? sum / count : NAN;
}

/* From a sample of the pixels. A positive field with a long tail needs a finer step for its usual values. */
static double wanted_step(const picture *p, const double *values)
{
    const long pixels = p->width * p->height, stride = pixels > 1000 ? SAMPLE_STRIDE : 1;
    double count = 0, sum = 0, inverses = 0, deviations = 0, least = INFINITY;
    for (long i = 0; i < pixels; i += stride)
        if (isfinite(values[i])) {
            count++;
            sum += values[i];
            inverses += 1 / values[i];
            least = SV_MIN(least, values[i]);
        }
    for (long i = 0; i < pixels; i += stride)
        deviations += isfinite(values[i]) ? fabs(values[i] - sum / count) : 0;
    double size = deviations / count;
    if (least > 0)
        size = fmax(fmin(size, count / inverses), size / MOST_REFINED);
    return fmax(size / SHADES, 1e-5 * fabs(sum / count));
}

static double choose_step(const picture *p, const double *values)
{
    const double wanted = wanted_step(p, values);
    if (!isnormal(wanted))
        return 1e-6;
    const double power = pow(10, floor(log10(wanted)));
    if (wanted >= 5 * power)
        return 5 * power;
    return wanted >= 2 * power ? 2 * power : power;
}

/* Leaves the multiples of the step in the pixels, which may be the values. Returns the number of bytes. */
static size_t encode(const picture *p, const double *values, double step)
{
    const long width = p->width;
    const double scale = 1 / step;
    unsigned char *at = p->bytes;
    double *whole = p->pixels, last = 0;
    for (long y = 0, i = 0; y < p->height; y++)
        for (long x = 0; x < width; x++, i++) {
            if (!(fabs(values[i] * scale) < LARGEST)) {
                whole[i] = NAN;
                *at++ = 0;
                continue;
            }
            const double guess = x && y ? whole[i - 1] + whole[i - width] - whole[i - width - 1] : NAN;
            whole[i] = (double)(int64_t)(values[i] * scale + copysign(0.5, values[i]));
            const int64_t change = (int64_t)(whole[i] - (isnan(guess) ? last : guess));
            uint64_t number = (uint64_t)(change < 0 ? -2 * change : 2 * change + 1);
            for (; number >= 0x80; number >>= 7)
                *at++ = (unsigned char)(number | 0x80);
            *at++ = (unsigned char)number;
            last = whole[i];
        }
    return (size_t)(at - p->bytes);
}

/* Without padding. */
static void print_base64(const unsigned char *bytes, size_t size, FILE *out)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    unsigned held = 0, bits = 0;
    for (size_t i = 0; i < size; i++) {
        held = held << 8 | bytes[i];
        for (bits += 8; bits >= 6; bits -= 6)
            putc_unlocked(digits[held >> (bits - 6) & 63], out);
    }
    if (bits > 0)
        putc_unlocked(digits[held << (6 - bits) & 63], out);
}

double picture_print(const picture *p, const double *field, double step, FILE *out)
{
    for (long i = 0; p->block > 1 && i < p->width * p->height; i++)
        p->pixels[i] = block_mean(p, field, i / p->width, i % p->width);
    const double *values = p->block > 1 ? p->pixels : field;
    if (step == 0)
        step = choose_step(p, values);
    const size_t size = encode(p, values, step), room = libdeflate_zlib_compress_bound(NULL, size);
    fprintf(out, "{\"step\": %g, \"data\": \"", step);
    print_base64(p->packed, libdeflate_zlib_compress(p->compressor, p->bytes, size, p->packed, room), out);
    fputs("\"}", out);
    return step;
}
