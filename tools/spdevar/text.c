#include "spdevar/text.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/atomic_file.h"

enum { MOST_READ = 1 << 16 };

const char *text_format(sv_pool *pool, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);
    char *text = SV_NEW(pool, char, size);
    if (!text)
        return "";
    va_start(arguments, format);
    vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return text;
}

const char *text_quote(sv_pool *pool, const char *word)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+.,/:=";
    if (*word && !word[strspn(word, plain)])
        return text_format(pool, "%s", word);
    char *quoted = SV_NEW(pool, char, 4 * strlen(word) + 3), *at = quoted;
    if (!quoted)
        return "";
    for (*at++ = '\''; *word; word++)
        at = *word == '\'' ? stpcpy(at, "'\\''") : mempcpy(at, word, 1);
    *at = '\'';
    return quoted;
}

const char *text_path(sv_pool *pool, const char *path)
{
    return text_quote(pool, *path == '-' ? text_format(pool, "./%s", path) : path);
}

const char *text_paths(sv_pool *pool, char *const *words, int count)
{
    size_t size = 1;
    for (int i = 0; i < count; i++)
        size += 4 * strlen(words[i]) + 5;
    char *text = SV_NEW(pool, char, size), *at = text;
    for (int i = 0; text && i < count; i++)
        at = stpcpy(stpcpy(at, " "), text_path(pool, words[i]));
    return text ? text : "";
}

const char *text_option(sv_pool *pool, const char *name, const char *value)
{
    return value ? text_format(pool, " %s %s", name, text_quote(pool, value)) : "";
}

const char *text_read(sv_pool *pool, const char *path)
{
    char *text = SV_NEW(pool, char, MOST_READ + 1);
    FILE *file = text ? fopen(path, "r") : NULL;
    if (!file)
        return "";
    text[fread(text, 1, MOST_READ, file)] = '\0';
    fclose(file);
    return text;
}

static int copy_stream(FILE *in, const char *path, sv_error *error)
{
    sv_atomic_file file = {0};
    int status = sv_atomic_begin(&file, path, error);
    if (!status) {
        FILE *out = fopen(file.temporary, "w");
        char block[1 << 14];
        for (size_t size;
             in && out && !feof(in) && !ferror(in) && (size = fread(block, 1, sizeof block, in));)
            fwrite(block, 1, size, out);
        const bool written = in && out && !ferror(in) && !ferror(out);
        status = out && fclose(out) == 0 && written
                     ? sv_atomic_commit(&file, error)
                     : sv_fail(error, "%s: cannot write: %s", path, strerror(errno));
    }
    sv_atomic_discard(&file);
    if (in)
        fclose(in);
    return status;
}

int text_write(const char *path, const char *text, sv_error *error)
{
    return copy_stream(fmemopen((char *)text, strlen(text), "r"), path, error);
}

int text_copy(const char *from, const char *to, sv_error *error)
{
    return copy_stream(fopen(from, "r"), to, error);
}
