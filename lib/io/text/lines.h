/* Text as lines of UTF-8, however it was saved, and lines as fields. */
#ifndef SV_IO_TEXT_LINES_H
#define SV_IO_TEXT_LINES_H

#include <iconv.h>
#include <stdbool.h>
#include <stdio.h>

#include "base/error.h"

enum { SV_LONGEST_LINE = 1 << 16, SV_MOST_COLUMNS = 1024 };

typedef struct {
    FILE *file;
    bool wide, after_return;
    iconv_t decoder;             /* of UTF-16 or UTF-32, if it is wide */
    char raw[4096], plain[8192]; /* before and after decoding */
    size_t raw_count, plain_count, plain_used;
    long number; /* of the last line, from 1 */
} sv_lines;

/* Finds the encoding, and refuses the binary formats that get mistaken for text. */
int sv_lines_open(sv_lines *lines, FILE *file, sv_error *error);
void sv_lines_close(sv_lines *lines);

/* Returns 1 with the next line in `line`, which has room for SV_LONGEST_LINE; 0 at the end; or -1. Lines end
 * with LF, CRLF or CR. Typographic minus signs and spaces, and full-width characters, become plain ones. */
int sv_lines_next(sv_lines *lines, char *line, sv_error *error);

/* Cuts a line in place at `separator`, for which ' ' means any run of blanks. Fields lose their quotes and
 * outer blanks. Returns their number, which is at most SV_MOST_COLUMNS. */
int sv_line_split(char *line, char separator, char **fields);

#endif
