/* Names and units against lists of words. A list has a space between words, and case does not count. */
#ifndef SV_IO_VALUES_WORDS_H
#define SV_IO_VALUES_WORDS_H

#include <stdbool.h>

bool sv_is_among(const char *text, const char *words);

/* Whether one of the parts of `text`, between underscores and spaces, is among the words. */
bool sv_has_part(const char *text, const char *words);

#endif
