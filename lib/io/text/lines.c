#include "io/text/lines.h"

#include <errno.h>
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

int sv_lines_open(sv_lines *lines, FILE *file, sv_error *error)
{
    *lines = (sv_lines){.file = file, .width = 1};
    const unsigned char *start = lines->ahead;
    lines->ahead_count = (int)fread(lines->ahead, 1, sizeof lines->ahead, file);
    for (int i = 0; i < SV_COUNT(BINARY); i++)
        if (memcmp(start, BINARY[i].magic, strlen(BINARY[i].magic)) == 0)
            return sv_fail(error, "%s", BINARY[i].verdict);
    if (lines->ahead_count < 4)
        return 0;
    /* A byte-order mark gives the encoding away, and so do the zero bytes of a first character in ASCII. */
    lines->big_endian = start[0] == 0 || (start[0] == 0xfe && start[1] == 0xff);
    if (lines->big_endian || start[1] == 0 || (start[0] == 0xff && start[1] == 0xfe))
        lines->width = (lines->big_endian ? start[0] | start[1] : start[2] | start[3]) ? 2 : 4;
    return 0;
}

/* The next code unit, or EOF. */
static long next_unit(sv_lines *lines)
{
    long unit = 0;
    for (int i = 0; i < lines->width; i++) {
        long byte = lines->ahead_used < lines->ahead_count ? lines->ahead[lines->ahead_used++]
                                                           : getc_unlocked(lines->file);
        if (byte == EOF)
            return EOF;
        unit = lines->big_endian ? unit << 8 | byte : unit | byte << 8 * i;
    }
    return unit;
}

/* Beyond the basic plane, which holds no digit or separator, a character becomes a question mark. */
static char *put_utf8(char *out, long code)
{
    if (code > 0xffff || (code >= 0xd800 && code <= 0xdfff))
        code = '?';
    int more = (code >= 0x80) + (code >= 0x800);
    *out++ = (char)((more == 0 ? 0 : more == 1 ? 0xc0 : 0xe0) | code >> 6 * more);
    while (more-- > 0)
        *out++ = (char)(0x80 | (code >> 6 * more & 0x3f));
    return out;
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
    const long dos_end = 0x1a;
    char *out = line;
    long unit = next_unit(lines);
    if (unit == '\n' && lines->after_return)
        unit = next_unit(lines);
    lines->number++;
    for (; unit != EOF && unit != '\n' && unit != '\r'; unit = next_unit(lines)) {
        if (unit == 0)
            return sv_fail(error, "is neither NetCDF nor text; is it whole?");
        if (out - line > SV_LONGEST_LINE - 8)
            return sv_fail(error, "line %ld is beyond the limit of %d bytes", lines->number, SV_LONGEST_LINE);
        if (lines->width > 1)
            out = put_utf8(out, unit);
        else if (unit != dos_end)
            *out++ = (char)unit;
    }
    *out = '\0';
    lines->after_return = unit == '\r';
    if (ferror(lines->file))
        return sv_fail(error, "cannot read: %s", strerror(errno));
    plain_typography(line);
    return unit != EOF || out > line;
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
