#include "io/netcdf/classic.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "base/memory.h"

/* Sizes are doubles: exact for any real file, and safe from overflow in a damaged one. */
typedef struct {
    FILE *file;
    double size;
    int width, offset_width; /* bytes in a count, and in an offset */
    bool broken;
} scanner;

static double number(scanner *s, int width)
{
    double value = 0;
    for (int i = 0; i < width && !s->broken; i++) {
        int byte = fgetc(s->file);
        s->broken = byte == EOF;
        value = value * 256 + byte;
    }
    return s->broken ? 0 : value;
}

/* The length of a list in the header. No entry takes under four bytes. */
static long entries(scanner *s)
{
    double count = number(s, s->width);
    s->broken |= count > s->size / 4;
    return s->broken ? 0 : (long)count;
}

static long tagged_entries(scanner *s)
{
    number(s, 4);
    return entries(s);
}

static double padded(double bytes)
{
    return 4 * ceil(bytes / 4);
}

static void skip_array(scanner *s, double item_size)
{
    double bytes = padded(item_size * number(s, s->width));
    s->broken |= bytes > s->size || fseek(s->file, (long)bytes, SEEK_CUR) != 0;
}

static double type_size(scanner *s)
{
    static const int sizes[] = {0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8};
    double type = number(s, 4);
    s->broken |= type < 1 || type >= SV_COUNT(sizes);
    return s->broken ? 0 : sizes[(int)type];
}

static void skip_attributes(scanner *s)
{
    for (long left = tagged_entries(s); left > 0 && !s->broken; left--) {
        skip_array(s, 1);
        skip_array(s, type_size(s));
    }
}

/* Where the last value ends. The record dimension has length 0 in `lengths`. */
static double data_end(scanner *s, double records, const double *lengths, long dimensions)
{
    double end = 0, first_record_end = 0, record_size = 0, unpadded = 0;
    int record_variables = 0;
    for (long left = tagged_entries(s); left > 0 && !s->broken; left--) {
        bool in_records = false;
        double bytes = 1;
        skip_array(s, 1);
        for (long rank = entries(s); rank > 0 && !s->broken; rank--) {
            double id = number(s, s->width);
            s->broken |= id >= (double)dimensions;
            double length = s->broken ? 1 : lengths[(long)id];
            in_records |= length == 0;
            bytes *= fmax(length, 1);
        }
        skip_attributes(s);
        bytes *= type_size(s);
        number(s, s->width); /* the stated size, which overflows for large variables */
        double *last = in_records ? &first_record_end : &end;
        *last = fmax(*last, number(s, s->offset_width) + bytes);
        if (in_records) {
            record_variables++;
            record_size += padded(unpadded = bytes);
        }
    }
    if (records > 0 && record_variables > 0)
        end = fmax(end, first_record_end + (records - 1) * (record_variables > 1 ? record_size : unpadded));
    return end;
}

int sv_classic_check(FILE *file, long size, sv_error *error)
{
    char magic[4];
    if (fread(magic, 1, sizeof magic, file) != sizeof magic || memcmp(magic, "CDF", 3) != 0)
        return 0;
    scanner s = {file, (double)size, magic[3] == 5 ? 8 : 4, magic[3] == 1 ? 4 : 8, false};
    sv_pool pool = {0};
    double records = number(&s, s.width);
    long dimensions = tagged_entries(&s);
    double *lengths = SV_NEW(&pool, double, dimensions);
    if (!lengths)
        return sv_fail_memory(error);
    for (long i = 0; i < dimensions && !s.broken; i++) {
        skip_array(&s, 1);
        lengths[i] = number(&s, s.width);
    }
    skip_attributes(&s);
    double end = data_end(&s, records, lengths, dimensions);
    sv_pool_free(&pool);
    if (s.broken)
        return sv_fail(error, "is truncated or damaged in its header; fetch it again");
    if (end > s.size)
        return sv_fail(error, "is truncated: it has %ld of %.0f bytes; fetch it again", size, end);
    return 0;
}
