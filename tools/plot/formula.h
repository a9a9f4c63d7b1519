/* Arithmetic on a stream's variables: names, numbers, + - * /, brackets, and the functions grad (the size of
 * the gradient), abs, square, sqrt and mean (over the grid). */
#ifndef TOOLS_PLOT_FORMULA_H
#define TOOLS_PLOT_FORMULA_H

#include "plot/figure.h"
#include "stream/stage.h"

typedef struct {
    struct node *root;
    const char *lacking; /* a variable that the stream does not have, or NULL; if so, nothing below holds */
    const char *units, *words;
    const char *shape; /* the same for formulas whose values are comparable, such as truth and estimate */
    const char *kind;  /* of a sea level or a current: "anomaly" or "absolute"; else "" */
    palette palette;
    bool per_step, gridded;
    const char *axis; /* the further axis that its variables have, such as member, or NULL */
    long length;      /* of that axis, or 1 */
} formula;

/* What it allocates belongs to the figure. */
int formula_parse(formula *parsed, const char *text, const sv_header *header, figure *f, sv_error *error);

/* values[ny][nx] at step t and at `index` on the further axis; a single number fills them all. */
int formula_evaluate(const formula *parsed, sv_stage *stage, long t, long index, double *values,
                     sv_error *error);

#endif
