/* Names and units against lists of words. A list has a space between words, and case does not count. */
#ifndef SV_IO_VALUES_WORDS_H
#define SV_IO_VALUES_WORDS_H

#include <stdbool.h>

#include "io/values/request.h"

bool sv_is_among(const char *text, const char *words);

/* Whether one of the parts of `text`, between underscores and spaces, is among the words. */
bool sv_has_part(const char *text, const char *words);

/* Whether the text matches a pattern of the shell, which may hold groups such as @(a|b). */
bool sv_is_like(const char *text, const char *pattern);

/* A pattern for a text in which one of some words stands whole. */
#define SV_WORD(words) "?(*[!a-z])@(" words ")?([!a-z]*)"

/* The name at the end of a path. */
const char *sv_last_part(const char *path);

/* Copies the next word of `*list`, and moves on. False at the end, or if the list is NULL. */
bool sv_next_word(const char **list, char word[SV_ITEM_SIZE]);

#endif
