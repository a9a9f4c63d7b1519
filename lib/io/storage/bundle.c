#include "io/storage/bundle.h"

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/scratch.h"
#include "io/storage/compression.h"

enum { TAR_BLOCK = 512, TAR_MAGIC_AT = 257 };

bool sv_bundle_recognise(const sv_extent *file)
{
    sv_sink head = {.descriptor = -1, .limit = TAR_BLOCK};
    sv_error ignored;
    (void)sv_decompress(sv_compression_of(file), file, &head, &ignored);
    const bool found = (head.size >= 4 && memcmp(head.memory, "PK\3\4", 4) == 0) ||
                       (head.size == TAR_BLOCK && memcmp(head.memory + TAR_MAGIC_AT, "ustar", 5) == 0 &&
                        memchr(head.memory, 0, TAR_MAGIC_AT));
    free(head.memory);
    return found;
}

int sv_unpacking_failed(const sv_sink *sink, sv_error *error)
{
    return sink->full ? sv_fail(error,
                                "swells beyond the limit of %.0f MB for a file of its size; if you trust it, "
                                "unpack it yourself",
                                (double)sink->limit / 1e6)
                      : -1;
}

static int explain(struct archive *reader, sv_error *error)
{
    const char *cause = archive_error_string(reader);
    if (archive_errno(reader) == ENOMEM)
        return sv_fail_memory(error);
    return sv_fail(error, "cannot unpack (%.*s); fetch it again, or unpack it yourself",
                   cause ? (int)strcspn(cause, "\n") : 7, cause ? cause : "damaged");
}

static int add_member(sv_bundle *archive, struct archive *reader, struct archive_entry *entry, sv_sink *sink,
                      sv_error *error)
{
    const char *name = archive_entry_pathname(entry);
    char piece[SV_PIECE_SIZE];
    if (!name || strlen(name) > SV_LONGEST_MEMBER_NAME)
        return sv_fail(error,
                       "a member's name is not text, or is beyond the limit of %d bytes; unpack it yourself",
                       SV_LONGEST_MEMBER_NAME);
    while (*name == '/' || strncmp(name, "./", 2) == 0)
        name++;
    if (archive_entry_filetype(entry) == AE_IFDIR || !*name || name[strlen(name) - 1] == '/')
        return 0;
    if (strstr(name, "//"))
        return sv_fail(error, "the name of the member %s has an empty part; unpack it yourself", name);

    sv_bundle_member member = {sv_pool_text(&archive->pool, name), sink->size, 0,
                               archive_entry_filetype(entry) == AE_IFREG && !archive_entry_hardlink(entry)};
    archive->members = sv_pool_grow(&archive->pool, archive->members, archive->count, sizeof member);
    if (archive->pool.failed)
        return sv_fail_memory(error);
    for (la_ssize_t size; member.regular && (size = archive_read_data(reader, piece, sizeof piece)) != 0;)
        if (size < 0 ? explain(reader, error) : sv_sink_write(sink, piece, (size_t)size, error))
            return sv_unpacking_failed(sink, error);
    member.size = sink->size - member.offset;
    archive->members[archive->count++] = member;
    return 0;
}

/* A tar that is cut between two members looks whole to libarchive, but lacks the zeros at its end. */
static int check_end(const sv_extent *tar, sv_error *error)
{
    static const char zeros[TAR_BLOCK];
    char last[TAR_BLOCK];
    if (sv_extent_read(tar, tar->size - sizeof last, sizeof last, last, error))
        return -1;
    return memcmp(last, zeros, sizeof last) != 0 ? sv_fail(error, "is truncated; fetch it again") : 0;
}

static int read_members(sv_bundle *archive, struct archive *reader, const sv_extent *file, size_t limit,
                        sv_error *error)
{
    sv_sink sink = {.descriptor = archive->descriptor, .limit = limit};
    archive_read_support_format_tar(reader);
    archive_read_support_format_zip_seekable(reader);
    if (archive_read_open_fd(reader, file->descriptor, SV_PIECE_SIZE) != ARCHIVE_OK)
        return explain(reader, error);
    for (long seen = 0;; seen++) {
        struct archive_entry *entry;
        const int code = archive_read_next_header(reader, &entry);
        if (code == ARCHIVE_EOF)
            return archive_format(reader) == ARCHIVE_FORMAT_ZIP ? 0 : check_end(file, error);
        if (code != ARCHIVE_OK && code != ARCHIVE_WARN)
            return explain(reader, error);
        if (seen == SV_MOST_MEMBERS)
            return sv_fail(error, "has more than the limit of %d members; unpack it yourself",
                           SV_MOST_MEMBERS);
        if (add_member(archive, reader, entry, &sink, error))
            return -1;
    }
}

static int by_name(const void *left, const void *right)
{
    const sv_bundle_member *a = left, *b = right;
    const int order = strcmp(a->name, b->name);
    return order ? order
                 : (a->offset + a->size > b->offset + b->size) - (a->offset + a->size < b->offset + b->size);
}

static void sort_members(sv_bundle *archive)
{
    size_t kept = 0;
    if (archive->count > 0)
        qsort(archive->members, archive->count, sizeof *archive->members, by_name);
    for (size_t i = 0; i < archive->count; i++)
        if (i + 1 == archive->count || strcmp(archive->members[i].name, archive->members[i + 1].name) != 0)
            archive->members[kept++] = archive->members[i];
    archive->count = kept;
}

static int unpack_plain(sv_bundle *archive, const sv_extent *file, size_t limit, sv_error *error)
{
    /* libarchive gives names in the locale's encoding, and none at all where that is ASCII. */
    locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL), before = uselocale(utf8);
    struct archive *reader = archive_read_new();
    int status = reader ? read_members(archive, reader, file, limit, error) : sv_fail_memory(error);
    archive_read_free(reader);
    uselocale(before);
    if (utf8)
        freelocale(utf8);
    sort_members(archive);
    return status;
}

int sv_bundle_unpack(sv_bundle *archive, const sv_extent *file, size_t limit, sv_error *error)
{
    const sv_compression compression = sv_compression_of(file);
    if ((archive->descriptor = sv_scratch_open(error)) < 0)
        return -1;
    archive->open = true;
    if (compression == SV_UNCOMPRESSED)
        return unpack_plain(archive, file, limit, error);
    sv_sink plain = {.descriptor = sv_scratch_open(error), .limit = limit};
    if (plain.descriptor < 0)
        return -1;
    int status =
        sv_decompress(compression, file, &plain, error)
            ? sv_unpacking_failed(&plain, error)
            : unpack_plain(archive, &(sv_extent){NULL, plain.descriptor, 0, plain.size}, limit, error);
    close(plain.descriptor);
    return status;
}

void sv_bundle_free(sv_bundle *archive)
{
    if (archive->open)
        close(archive->descriptor);
    sv_pool_free(&archive->pool);
    *archive = (sv_bundle){0};
}

size_t sv_bundle_search(const sv_bundle *archive, const char *name)
{
    size_t low = 0, high = archive->count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (strcmp(archive->members[middle].name, name) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
