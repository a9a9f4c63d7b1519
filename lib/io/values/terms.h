/* The variables or columns that the options name, and their signed sums. */
#ifndef SV_IO_VALUES_TERMS_H
#define SV_IO_VALUES_TERMS_H

#include <stddef.h>

#include "io/values/request.h"

enum { SV_MOST_TERMS = 64 };

/* The file that the names belong to. */
typedef struct {
    void *file;
    bool (*has)(void *file, const char *name);
    /* The values at hand of one term: NaN if missing, and infinite for a fill number. */
    int (*fetch)(void *file, int term, double *values, sv_error *error);
} sv_term_source;

/* What that file says of itself. */
typedef struct {
    sv_term_source terms;
    const char *path;
    const char *(*name)(void *file, int index); /* of a variable, from 0; NULL after the last */
    /* A text attribute of a variable, or of the file if that is NULL; "" if there is none. */
    const char *(*attribute)(void *file, const char *variable, const char *attribute);
    bool (*is_empty)(void *file, const char *name); /* NULL if it cannot be told beforehand */
    /* The one variable that can be meant, or the one named `as`; else NULL, and the error lists the choice.
     */
    const char *(*only)(void *file, const char *as, sv_error *error);
} sv_catalogue;

typedef struct {
    char name[SV_ITEM_SIZE];
    double factor; /* its sign, and any change of unit */
    bool measures; /* it is part of the value or of its error */
    int adjusted;  /* a later term that takes its place wherever it is not missing; or 0 */
} sv_term;

/* A name stands once for each use. */
typedef struct {
    int count;
    sv_term list[SV_MOST_TERMS];
} sv_terms;

/* Appends the terms of the first `length` bytes of `text`: one name if the file has it, whatever signs it
 * holds, and else a sum. */
int sv_terms_add(sv_terms *terms, const sv_term_source *source, const char *text, size_t length,
                 sv_error *error);

#endif
