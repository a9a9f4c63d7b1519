/* Text that grows, for commands and pages. It belongs to a pool; once that has failed, every result is "". */
#ifndef TOOLS_SPDEVAR_TEXT_H
#define TOOLS_SPDEVAR_TEXT_H

#include "base/memory.h"

const char *text_format(sv_pool *pool, const char *format, ...) SV_PRINTF(2, 3);

/* One word for the shell, whatever it holds. */
const char *text_quote(sv_pool *pool, const char *word);

/* The same for a path, which no tool may then take for an option. */
const char *text_path(sv_pool *pool, const char *path);

/* The same for each, with a space before it. */
const char *text_paths(sv_pool *pool, char *const *words, int count);

/* " NAME VALUE" with the value quoted, or "" if that is NULL. */
const char *text_option(sv_pool *pool, const char *name, const char *value);

/* A small file's text, or "" if it cannot be read. */
const char *text_read(sv_pool *pool, const char *path);

/* Replaces the file, whole or not at all. */
int text_write(const char *path, const char *text, sv_error *error);

/* The same with the bytes of another file. */
int text_copy(const char *from, const char *to, sv_error *error);

#endif
