/* Numbers to and from text, strictly and without loss. */
#ifndef SV_BASE_TEXT_H
#define SV_BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

/* True when the whole of `text` is one finite number, or one integer. */
bool sv_parse_real(const char *text, double *value);
bool sv_parse_integer(const char *text, long *value);

/* True when `text` is exactly `count` finite numbers with `separator` between them. */
bool sv_parse_reals(const char *text, char separator, int count, double *values);

/* The shortest decimal form that reads back as `value`. */
typedef struct {
    char text[32];
} sv_numeral;
sv_numeral sv_format_real(double value);

/* The position of `word` in a list that ends with NULL, or -1. */
int sv_word_index(const char *const *words, const char *word);

/* The length of the well-formed UTF-8 character that `text` starts with, or 0. */
size_t sv_utf8_length(const char *text);

/* Writes `text` as one line, with a space for each control character and ? for each byte that is not UTF-8.
 * Returns the number of characters. */
int sv_print_plain(FILE *out, const char *text);

/* Writes `text` as a JSON string, quotes included. */
void sv_print_json(FILE *out, const char *text);

#endif
