#include "base/text.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool sv_parse_reals(const char *text, char separator, int count, double *values)
{
    for (int i = 0; i < count; i++) {
        char *end;
        values[i] = strtod(text, &end);
        if (end == text || !isfinite(values[i]) || *end != (i + 1 < count ? separator : '\0'))
            return false;
        text = end + 1;
    }
    return true;
}

bool sv_parse_real(const char *text, double *value)
{
    return sv_parse_reals(text, '\0', 1, value);
}

bool sv_parse_integer(const char *text, long *value)
{
    char *end;
    errno = 0;
    *value = strtol(text, &end, 10);
    return end != text && *end == '\0' && errno == 0;
}

sv_numeral sv_format_real(double value)
{
    sv_numeral numeral;
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(numeral.text, sizeof numeral.text, "%.*g", digits, value);
        if (strtod(numeral.text, NULL) == value)
            break;
    }
    return numeral;
}

int sv_word_index(const char *const *words, const char *word)
{
    for (int i = 0; words[i]; i++)
        if (strcmp(words[i], word) == 0)
            return i;
    return -1;
}

size_t sv_utf8_length(const char *text)
{
    static const unsigned long smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *byte = (const unsigned char *)text;
    if (byte[0] < 0x80)
        return 1;
    if (byte[0] < 0xc0 || byte[0] >= 0xf8)
        return 0;
    size_t length = byte[0] < 0xe0 ? 2 : byte[0] < 0xf0 ? 3 : 4;
    unsigned long code = byte[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((byte[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (byte[i] & 0x3fU);
    }
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code < smallest[length] || code > 0x10ffff || surrogate ? 0 : length;
}

int sv_print_plain(FILE *out, const char *text)
{
    int count = 0;
    for (size_t length; *text; text += length ? length : 1, count++) {
        length = sv_utf8_length(text);
        if (length == 0 || (unsigned char)*text < ' ' || *text == 0x7f)
            fputc(length ? ' ' : '?', out);
        else
            fwrite(text, 1, length, out);
    }
    return count;
}

void sv_print_json(FILE *out, const char *text)
{
    fputc('"', out);
    for (size_t length; *text; text += length ? length : 1) {
        length = sv_utf8_length(text);
        if (length == 0 || (unsigned char)*text < ' ')
            fprintf(out, "\\u%04x", length ? (unsigned)*text : 0xfffdU);
        else
            fprintf(out, "%s%.*s", *text == '"' || *text == '\\' ? "\\" : "", (int)length, text);
    }
    fputc('"', out);
}
