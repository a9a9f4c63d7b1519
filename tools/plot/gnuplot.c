#include "plot/gnuplot.h"

#include <endian.h>
#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>
#include <zlib.h>

#include "base/atomic_file.h"
#include "base/seal.h"

enum { NOT_FOUND = 127 };

/* No shell and no start-up file has a part in this, and it ends if we do. Unless the script has a name,
 * it is read a byte at a time. */
static void become_gnuplot(FILE *script, int picture, FILE *messages)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(fileno(script), STDIN_FILENO);
    dup2(picture, STDOUT_FILENO);
    dup2(fileno(messages), STDERR_FILENO);
    execlp("gnuplot", "gnuplot", "--default-settings", "/dev/stdin", (char *)NULL);
    _exit(NOT_FOUND);
}

static int run_gnuplot(FILE *script, int picture, FILE *messages, sv_error *error)
{
    char said[512] = "";
    int status = 0;
    const pid_t child = fork();
    if (child == 0)
        become_gnuplot(script, picture, messages);
    if (child < 0 || waitpid(child, &status, 0) != child)
        return sv_fail(error, "cannot run gnuplot: %s", strerror(errno));
    if (status == 0)
        return 0;
    if (WIFEXITED(status) && WEXITSTATUS(status) == NOT_FOUND)
        return sv_fail(error, "cannot run gnuplot; install it (Debian: gnuplot-nox)");
    rewind(messages);
    said[fread(said, 1, sizeof said - 1, messages)] = '\0';
    return sv_fail(error, "gnuplot failed: %s", said);
}

/* Spaces take the place of a PDF's date, so that the same figure has the same bytes. It lies near the end. */
static void erase_date(FILE *picture)
{
    static const char key[] = "/CreationDate (";
    const int file = fileno(picture);
    char tail[1 << 16];
    off_t start = SV_MAX(lseek(file, 0, SEEK_END) - (off_t)sizeof tail, 0);
    ssize_t size = pread(file, tail, sizeof tail, start);
    char *from = size > 0 ? memmem(tail, (size_t)size, key, strlen(key)) : NULL;
    char *to = from ? memchr(from, ')', (size_t)(tail + size - from)) : NULL;
    if (to && fseeko(picture, start + (from - tail), SEEK_SET) == 0)
        fprintf(picture, "%*s", (int)(to + 1 - from), "");
}

/* Puts a comment with the seal before the PNG's last chunk, IEND. A chunk is its length, its type, its data,
 * and a CRC of the type and data. */
static int seal_png(FILE *picture, sv_error *error)
{
    static const char comment[] = "tEXtComment\0" SV_SEAL_BLANK;
    enum { WORD = 4, LAST = 3 * WORD, BODY = sizeof comment - 1, ADDED = WORD + BODY + WORD };
    const long size = fseek(picture, 0, SEEK_END) ? 0 : ftell(picture);
    if (size < LAST)
        return 0;
    sv_pool pool = {0};
    char *bytes = SV_NEW(&pool, char, size + ADDED);
    bool done = bytes && pread(fileno(picture), bytes, (size_t)size, 0) == size;
    if (done) {
        char *chunk = bytes + size - LAST;
        memcpy(chunk + ADDED, chunk, LAST);
        memcpy(chunk, &(uint32_t){htobe32(BODY - WORD)}, WORD);
        memcpy(chunk + WORD, comment, BODY);
        sv_seal(bytes, (size_t)size + ADDED, 0);
        memcpy(chunk + WORD + BODY, &(uint32_t){htobe32(crc32(0, (Bytef *)chunk + WORD, BODY))}, WORD);
        done = pwrite(fileno(picture), chunk, ADDED + LAST, size - LAST) == ADDED + LAST;
    }
    sv_pool_free(&pool);
    return done ? 0 : sv_fail(error, "cannot write a temporary file: %s", strerror(errno));
}

/* gnuplot does not notice a full disk, so it draws to a temporary file, which is checked as it is copied. */
static int deliver(FILE *picture, file_format written, const char *path, sv_error *error)
{
    static const char *const ENDINGS[] = {"IEND", "</svg>", "%%EOF", ";"};
    char block[1 << 14];
    const char *ending = ENDINGS[written];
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

int gnuplot_render(FILE *script, const request *asked, const char *path, sv_error *error)
{
    FILE *picture = tmpfile(), *messages = tmpfile();
    fputs("unset output\n", script);
    int status = picture && messages && !ferror(script) && fflush(script) == 0 &&
                         lseek(fileno(script), 0, SEEK_SET) == 0
                     ? run_gnuplot(script, fileno(picture), messages, error)
                     : sv_fail(error, "cannot write a temporary file: %s", strerror(errno));
    if (!status && asked->format == FORMAT_PDF)
        erase_date(picture);
    if (!status && asked->sealed)
        status = seal_png(picture, error);
    if (!status)
        status = deliver(picture, asked->format, path, error);
    if (picture)
        fclose(picture);
    if (messages)
        fclose(messages);
    return status;
}
