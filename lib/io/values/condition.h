/* The conditions of --keep and --sea.
 *
 *     condition = any {"," any}          any = all {"or" all}          all = one {"and" one}
 *     one       = "not" one | "(" condition ")" | quantity [operator (number | word)]
 *     quantity  = "abs(" sum ")" | "(" quantity ")" | sum ["&" bits]
 */
#ifndef SV_IO_VALUES_CONDITION_H
#define SV_IO_VALUES_CONDITION_H

#include <math.h>

#include "io/values/terms.h"

enum { SV_MOST_TESTS = 32, SV_MOST_OPERATIONS = 3 * SV_MOST_TESTS, SV_DEEPEST_CONDITION = 16 };

/* A comparison. It fails where the quantity is missing. */
typedef struct {
    int first, count; /* the terms of its sum */
    bool absolute;
    uint64_t bits;            /* the only ones that it looks at; 0 for the whole value */
    bool below, equal, above; /* it holds on these sides of the bound */
    double bound;
    char word[SV_ITEM_SIZE]; /* the bound as written, if it is no number; else empty */
} sv_clause;

/* Stands for a text that differs from the bound, and is neither below nor above it. */
#define SV_OTHER_WORD INFINITY

/* The value that a text has in a comparison: NaN if it is blank, the bound if it is the comparison's word,
 * the number that it spells if the bound is one, and else SV_OTHER_WORD. Case, outer spaces and a final full
 * stop do not count. Without a `test` it is read as for a number. */
double sv_clause_read(const sv_clause *test, const char *text);

/* Start from {0}, which always holds. */
typedef struct {
    int test_count, length;
    sv_clause tests[SV_MOST_TESTS];
    unsigned char program[SV_MOST_OPERATIONS]; /* in postfix order */
} sv_condition;

/* Narrows the condition by another, whose names go to `terms`. */
int sv_condition_add(sv_condition *condition, const char *text, sv_terms *terms, const sv_term_source *source,
                     sv_error *error);

/* The comparison that a term belongs to, or NULL. */
sv_clause *sv_condition_test_of(sv_condition *condition, int term);

/* Whether the condition has a term of that name. */
bool sv_condition_names(const sv_condition *condition, const sv_terms *terms, const char *name);

/* Sets `holds`, [count], for the values at hand. */
int sv_condition_evaluate(const sv_condition *condition, const sv_terms *terms, const sv_term_source *source,
                          size_t count, bool *holds, sv_error *error);

#endif
