/* The reader against damage: every cut and every flipped bit of a small stream. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zlib.h>

#include "stream/reader.h"
#include "stream/writer.h"

#define SAMPLE "tests/data/version1.svt"

/* A file in memory, with a path. */
typedef struct {
    int descriptor;
    char path[32];
} scratch;

typedef struct {
    unsigned char data[4096];
    size_t size;
} bytes;

static scratch scratch_new(void)
{
    scratch file = {memfd_create("stream", 0), ""};
    assert_true(file.descriptor >= 0);
    snprintf(file.path, sizeof file.path, "/proc/self/fd/%d", file.descriptor);
    return file;
}

/* Copies a stream through the reader and the writer. */
static int rewrite(const char *path, bool compress, bytes *copy, sv_error *error)
{
    scratch out = scratch_new();
    sv_header header = {0};
    sv_frame frame = {0};
    sv_reader *reader = sv_reader_open(path, &header, &frame, error);
    sv_writer *writer = reader ? sv_writer_open(out.path, compress, &header, &frame, error) : NULL;
    int status = writer ? 1 : -1;
    while (status > 0)
        if ((status = sv_reader_next(reader, &frame, error)) > 0 && sv_writer_next(writer, &frame, error))
            status = -1;
    if (status == 0)
        status = sv_writer_finish(writer, error);
    copy->size = (size_t)pread(out.descriptor, copy->data, sizeof copy->data, 0);
    sv_writer_free(writer);
    sv_reader_free(reader);
    sv_frame_free(&frame);
    sv_header_free(&header);
    close(out.descriptor);
    return status;
}

static int reread(const bytes *stream, size_t size, bytes *plain, sv_error *error)
{
    scratch in = scratch_new();
    assert_int_equal(write(in.descriptor, stream->data, size), size);
    *error = (sv_error){0};
    int status = rewrite(in.path, false, plain, error);
    close(in.descriptor);
    return status;
}

static bytes sample(bool compress)
{
    bytes stream;
    sv_error error;
    assert_int_equal(rewrite(SAMPLE, compress, &stream, &error), 0);
    assert_in_range(stream.size, 200, sizeof stream.data - 1);
    return stream;
}

static void assert_refused(int status, const sv_error *error)
{
    assert_int_equal(status, -1);
    assert_int_equal(error->status, SV_FAILURE);
    assert_non_null(strstr(error->message, "/proc/self/fd/"));
}

static void version_1_is_written_back_to_the_byte(void **state)
{
    (void)state;
    bytes original, copy = sample(false);
    FILE *file = fopen(SAMPLE, "rb");
    assert_non_null(file);
    original.size = fread(original.data, 1, sizeof original.data, file);
    fclose(file);
    assert_int_equal(copy.size, original.size);
    assert_memory_equal(copy.data, original.data, original.size);
}

static void every_cut_is_refused(void **state)
{
    (void)state;
    for (int compress = 0; compress < 2; compress++) {
        bytes stream = sample(compress), plain;
        sv_error error;
        for (size_t size = 0; size < stream.size; size++)
            assert_refused(reread(&stream, size, &plain, &error), &error);
        assert_int_equal(reread(&stream, stream.size, &plain, &error), 0);
    }
}

static void every_flipped_bit_is_refused(void **state)
{
    (void)state;
    bytes stream = sample(false), plain;
    sv_error error;
    for (size_t bit = 0; bit < 8 * stream.size; bit++) {
        stream.data[bit / 8] ^= 1 << bit % 8;
        assert_refused(reread(&stream, stream.size, &plain, &error), &error);
        stream.data[bit / 8] ^= 1 << bit % 8;
    }
}

/* Some bits of a zstd frame, such as the size of its window, do not enter what it decodes to. */
static void every_flipped_bit_of_zstd_is_refused_or_changes_nothing(void **state)
{
    (void)state;
    bytes stream = sample(true), original = sample(false), plain;
    sv_error error;
    for (size_t bit = 0; bit < 8 * stream.size; bit++) {
        stream.data[bit / 8] ^= 1 << bit % 8;
        int status = reread(&stream, stream.size, &plain, &error);
        if (status) {
            assert_refused(status, &error);
        } else {
            assert_int_equal(plain.size, original.size);
            assert_memory_equal(plain.data, original.data, original.size);
        }
        stream.data[bit / 8] ^= 1 << bit % 8;
    }
}

static void append(bytes *stream, const void *data, size_t size, bool checked)
{
    const uint32_t check = (uint32_t)crc32_z(0, data, size);
    memcpy(stream->data + stream->size, data, size);
    memcpy(stream->data + stream->size + size, &check, sizeof check);
    stream->size += size + (checked ? sizeof check : 0);
}

static void append_head(bytes *stream, const char *tag, uint64_t length)
{
    unsigned char head[12];
    memcpy(head, tag, 4);
    memcpy(head + 4, &length, sizeof length);
    append(stream, head, sizeof head, true);
}

static void huge_claims_are_refused_before_they_are_believed(void **state)
{
    (void)state;
    const struct {
        long side, members;
        const char *verdict;
    } claims[] = {
        {1L << 30, 1, "must be within"},    /* 2^60 cells */
        {1L << 20, 1, "beyond the limit"},  /* each side within its limit */
        {1L << 14, 1L << 32, "more than"},  /* 2^60 values */
        {1L << 14, 1L << 8, "is cut short"} /* 512 GB are allowed, but have to arrive */
    };
    for (int i = 0; i < SV_COUNT(claims); i++) {
        char text[512];
        bytes stream = {.size = 0}, plain;
        sv_error error;
        snprintf(
            text, sizeof text,
            "grid\tplane\ncalendar\tnone\naxis\tx\t%ld\tregular\t0\t1\naxis\ty\t%ld\tregular\t0\t1\n"
            "axis\ttime\t0\tregular\t0\t1\ndimension\tmember\t%ld\nvariable\ta\tfloat64\tmember,y,x\t\t\n",
            claims[i].side, claims[i].side, claims[i].members);
        append(&stream, "\x89SVT\r\n\x1a\n\1\0\0\0", 12, false);
        append_head(&stream, "HEAD", strlen(text));
        append(&stream, text, strlen(text), true);
        append_head(&stream, "STAT", (uint64_t)1 << 39);
        assert_refused(reread(&stream, stream.size, &plain, &error), &error);
        assert_non_null(strstr(error.message, claims[i].verdict));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(version_1_is_written_back_to_the_byte),
        cmocka_unit_test(every_cut_is_refused),
        cmocka_unit_test(every_flipped_bit_is_refused),
        cmocka_unit_test(every_flipped_bit_of_zstd_is_refused_or_changes_nothing),
        cmocka_unit_test(huge_claims_are_refused_before_they_are_believed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
