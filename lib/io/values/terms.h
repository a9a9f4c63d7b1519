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

typedef struct {
    char name[SV_ITEM_SIZE];
    double factor; /* its sign, and any change of unit */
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
