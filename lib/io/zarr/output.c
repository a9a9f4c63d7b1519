#include "io/zarr/output.h"

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "base/checksum.h"
#include "base/files.h"

static int zip_failed(struct archive *zip, sv_error *error)
{
    return sv_fail(error, "cannot write: %s", strerror(archive_errno(zip) > 0 ? archive_errno(zip) : EIO));
}

/* Chunks are compressed already, and readers want to seek to them. */
static int begin_zip(sv_zarr_output *output, const char *path, sv_error *error)
{
    if (sv_atomic_begin(&output->file, path, error))
        return -1;
    if (output->file.direct)
        return sv_fail(error, "%s: is not a regular file, which Zarr needs; name one", path);
    struct archive *zip = output->zip = archive_write_new();
    if (!zip)
        return sv_fail_memory(error);
    if (archive_write_set_format_zip(zip) || archive_write_zip_set_compression_store(zip) ||
        archive_write_open_fd(zip, output->file.descriptor)) {
        (void)zip_failed(zip, error);
        return sv_fail_within(error, "%s", path);
    }
    return 0;
}

bool sv_zarr_output_is_zip(const char *path)
{
    return fnmatch("*.zip", path, FNM_CASEFOLD) == 0;
}

int sv_zarr_output_begin(sv_zarr_output *output, const char *path, sv_error *error)
{
    return sv_zarr_output_is_zip(path) ? begin_zip(output, path, error)
                                       : sv_atomic_begin_folder(&output->file, path, error);
}

static int put_member(struct archive *zip, const char *key, const void *bytes, size_t size, sv_error *error)
{
    struct archive_entry *entry = archive_entry_new();
    if (!entry)
        return sv_fail_memory(error);
    archive_entry_set_pathname(entry, key);
    archive_entry_set_mode(entry, AE_IFREG | 0644);
    archive_entry_set_size(entry, (la_int64_t)size);
    const int code = archive_write_header(zip, entry);
    archive_entry_free(entry);
    return code || archive_write_data(zip, bytes, size) != (la_ssize_t)size ? zip_failed(zip, error) : 0;
}

static int put_file(const char *folder, const char *key, const void *bytes, size_t size, sv_error *error)
{
    char path[2 * PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", folder, key);
    for (char *slash = path + strlen(folder); (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0777);
    }
    FILE *file = fopen(path, "wb");
    const bool written = file && fwrite(bytes, 1, size, file) == size;
    return file && fclose(file) == 0 && written ? 0 : sv_fail(error, "cannot write: %s", strerror(errno));
}

int sv_zarr_output_put(sv_zarr_output *output, const char *key, const void *bytes, size_t size,
                       sv_error *error)
{
    output->checksum += sv_checksum_entry(key, bytes, size);
    return output->zip ? put_member(output->zip, key, bytes, size, error)
                       : put_file(output->file.temporary, key, bytes, size, error);
}

int sv_zarr_output_commit(sv_zarr_output *output, bool force, sv_error *error)
{
    if (output->zip && archive_write_close(output->zip)) {
        (void)zip_failed(output->zip, error);
        return sv_fail_within(error, "%s", output->file.path);
    }
    /* The stream may have taken hours, and the name been put to use meanwhile. */
    if (!output->zip && sv_file_check_replaceable(output->file.path, SV_FILE_STORE, force, error))
        return -1;
    return sv_atomic_commit(&output->file, error);
}

void sv_zarr_output_discard(sv_zarr_output *output)
{
    archive_write_free(output->zip);
    output->zip = NULL;
    sv_atomic_discard(&output->file);
}
