#include "io/text/lines.h"

#include <errno.h>
#include <stdint.h>
#include <string.h>

#include "base/memory.h"

static const struct {
    const char *magic, *verdict;
} BINARY[] = {
    {"CDF\1", "is NetCDF, which cannot be read from a pipe; save it first"},
    {"CDF\2", "is NetCDF, which cannot be read from a pipe; save it first"},
    {"CDF\5", "is NetCDF, which cannot be read from a pipe; save it first"},
    {"\x89HDF", "is NetCDF, which cannot be read from a pipe; save it first"},
    {"\x89SVT", "is a stream already"},
    {"\x1f\x8b", "is compressed; unpack it with gunzip"},
    {"\x28\xb5\x2f\xfd", "is compressed; unpack it with zstd -d"},
    {"PK\3\4", "is a zip archive or a spreadsheet; unpack it, or save it as CSV"},
    {"GRIB", "is GRIB; convert it to NetCDF"},
};

/* A byte-order mark gives a wide encoding away, and so do the zero bytes of a first character in ASCII. NULL
 * for UTF-8 and the code pages, whose digits and separators are ASCII's. */
static const char *wide_encoding(const char start[4])
{
    if (!start[0] || memcmp(start, "\xfe\xff", 2) == 0)
        return start[0] || start[1] ? "UTF-16BE" : "UTF-32BE";
    if (!start[1] || memcmp(start, "\xff\xfe", 2) == 0)
        return start[2] || start[3] ? "UTF-16LE" : "UTF-32LE";
    return NULL;
}

int sv_lines_open(sv_lines *lines, FILE *file, sv_error *error)
{
    *lines = (sv_lines){.file = file};
    lines->raw_count = fread(lines->raw, 1, 4, file);
    for (int i = 0; i < SV_COUNT(BINARY); i++)
        if (memcmp(lines->raw, BINARY[i].magic, strlen(BINARY[i].magic)) == 0)
            return sv_fail(error, "%s", BINARY[i].verdict);
    const char *encoding = lines->raw_count == 4 ? wide_encoding(lines->raw) : NULL;
    if (!encoding)
        return 0;
    lines->decoder = iconv_open("UTF-8", encoding);
    lines->wide = (intptr_t)lines->decoder != -1;
    return lines->wide ? 0
                       : sv_fail(error, "cannot decode %s (%s); save it as UTF-8", encoding, strerror(errno));
}

void sv_lines_close(sv_lines *lines)
{
    if (lines->wide)
        iconv_close(lines->decoder);
    lines->wide = false;
}

/* Bytes that cannot be decoded leave a zero, which no text holds. */
static void refill(sv_lines *lines)
{
    char *in = lines->raw, *out = lines->plain;
    size_t left = lines->raw_count, room = sizeof lines->plain;
    left += fread(in + left, 1, sizeof lines->raw - left, lines->file);
    if (!lines->wide) {
        out = mempcpy(out, in, left);
        left = 0;
    } else if (iconv(lines->decoder, &in, &left, &out, &room) == (size_t)-1 && errno == EILSEQ) {
        *out++ = '\0';
    }
    memmove(lines->raw, in, lines->raw_count = left);
    lines->plain_count = (size_t)(out - lines->plain);
    lines->plain_used = 0;
}

static int next_byte(sv_lines *lines)
{
    if (lines->plain_used == lines->plain_count)
        refill(lines);
    return lines->plain_count > 0 ? (unsigned char)lines->plain[lines->plain_used++] : EOF;
}

/* The ASCII character whose full-width form, U+FF01 to U+FF5E, starts the text; or 0. */
static char from_full_width(const char *text)
{
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] != 0xef || (bytes[1] & 0xfe) != 0xbc || (bytes[2] & 0xc0) != 0x80)
        return 0;
    const int code = ' ' + ((bytes[1] & 1) << 6 | (bytes[2] & 0x3f));
    return (char)(code > ' ' && code <= '~' ? code : 0);
}

static void plain_typography(char *line)
{
    static const struct {
        const char *fancy, *plain;
    } swaps[] = {{"\xef\xbb\xbf", ""},  {"\xe2\x80\x8b", ""}, {"\xe2\x88\x92", "-"},
                 {"\xe2\x80\x93", "-"}, {"\xc2\xa0", " "},    {"\xe2\x80\xaf", " "}};
    char *out = line;
    while (*line) {
        if (from_full_width(line)) {
            *out++ = from_full_width(line);
            line += 3;
            continue;
        }
        int i = *line & 0x80 ? 0 : SV_COUNT(swaps);
        while (i < SV_COUNT(swaps) && strncmp(line, swaps[i].fancy, strlen(swaps[i].fancy)) != 0)
            i++;
        if (i == SV_COUNT(swaps)) {
            *out++ = *line++;
            continue;
        }
        line += strlen(swaps[i].fancy);
        if (*swaps[i].plain)
            *out++ = *swaps[i].plain;
    }
    *out = '\0';
}

int sv_lines_next(sv_lines *lines, char *line, sv_error *error)
{
    const int dos_end = 0x1a;
    char *out = line;
    int byte = next_byte(lines);
    if (byte == '\n' && lines->after_return)
        byte = next_byte(lines);
    lines->number++;
    for (; byte != EOF && byte != '\n' && byte != '\r'; byte = next_byte(lines)) {
        if (byte == 0)
            return sv_fail(error, "is neither NetCDF nor text; is it whole?");
        if (out - line > SV_LONGEST_LINE - 8)
            return sv_fail(error, "line %ld is beyond the limit of %d bytes", lines->number, SV_LONGEST_LINE);
        if (byte != dos_end)
            *out++ = (char)byte;
    }
    *out = '\0';
    lines->after_return = byte == '\r';
    if (ferror(lines->file))
        return sv_fail(error, "cannot read: %s", strerror(errno));
    plain_typography(line);
    return byte != EOF || out > line;
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

int sv_line_split(char *line, char separator, char **fields)
{
    int count = 0;
    for (bool more = true; more && count < SV_MOST_COLUMNS;) {
        while (is_blank(*line) && (*line != separator || separator == ' '))
            line++;
        if (separator == ' ' && !*line)
            break;
        char *start = line, *out = line, quote = *line == '"' ? *line++ : '\0';
        for (; *line && (quote || (separator == ' ' ? !is_blank(*line) : *line != separator)); line++) {
            if (*line == quote && line[1] != quote)
                quote = '\0';
            else
                *out++ = *(line += *line == quote);
        }
        more = *line++ != '\0';
        while (out > start && is_blank(out[-1]))
            out--;
        *out = '\0';
        fields[count++] = start;
    }
    return count;
}
