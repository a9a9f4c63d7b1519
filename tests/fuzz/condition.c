/* A condition is refused with a message, or holds exactly where its negation does not. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "fuzz/support/fuzz.h"
#include "io/values/condition.h"

enum { COUNT = 7 };

static bool has(void *file, const char *name)
{
    (void)file;
    return strcmp(name, "a-b") == 0;
}

static int fetch(void *file, int term, double *values, sv_error *error)
{
    const double some[COUNT] = {0, 1, -3, 1e300, NAN, 0x1p63, SV_OTHER_WORD};
    (void)file;
    (void)error;
    for (int i = 0; i < COUNT; i++)
        values[i] = some[(i + term) % COUNT];
    return 0;
}

static bool evaluate(const char *text, bool holds[COUNT])
{
    const sv_term_source source = {NULL, has, fetch};
    sv_condition condition = {0};
    sv_terms terms = {0};
    sv_error error = {0};
    const int status = sv_condition_add(&condition, text, &terms, &source, &error);
    assert(status ? *error.message
                  : !sv_condition_evaluate(&condition, &terms, &source, COUNT, holds, &error));
    return !status;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = strndup((const char *)data, size), *negation = malloc(size + 8);
    bool holds[COUNT], fails[COUNT];
    assert(text && negation);
    snprintf(negation, size + 8, "not (%s)", text);
    if (evaluate(text, holds) && evaluate(negation, fails))
        for (int i = 0; i < COUNT; i++)
            assert(holds[i] != fails[i]);
    free(negation);
    free(text);
    return 0;
}
