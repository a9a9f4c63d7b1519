/* The rows of a text file, read a batch at a time so that a value can be judged among others. */
#include <math.h>
#include <string.h>

#include "io/text/table.h"
#include "io/values/words.h"

/* The hemisphere may follow the number, as in 20.5W, or stand in the next column. */
static int read_position(sv_text_table *table, sv_role role, double *value, sv_error *error)
{
    const int column = table->coordinates[role];
    const char *sides = role == SV_LONGITUDE ? "EW" : "NS";
    char *text = table->fields[column], side = 0;
    const size_t length = sv_text_table_angle_length(text, sides);
    if (length > 0) {
        side = text[strlen(text) - 1];
        text[length] = '\0';
    } else if (column + 1 < table->column_count && strlen(table->fields[column + 1]) == 1) {
        const char *name = table->columns[column + 1].name;
        if (!*name || sv_has_part(name, "ew ns e/w n/s dir direction hem hemi hemisphere ref"))
            side = *table->fields[column + 1];
    }
    if (sv_text_table_read_number(table, column, value, error))
        return -1;
    if (fabs(*value) > (role == SV_LONGITUDE ? 720 : 90) && sv_is_fill_number(*value))
        *value = NAN;
    const bool marked = side == sides[0] || side == sides[1];
    if (*value < 0 && (marked ? side == sides[0] : table->turned[role]))
        return sv_fail(error,
                       "%g in column %d has a sign and a side; keep one, or rename the column with --columns",
                       *value, column + 1);
    *value *= table->degrees[role];
    if (marked || table->turned[role])
        *value = side == sides[0] ? fabs(*value) : -fabs(*value);
    return 0;
}

/* A condition that does not order the values of a column takes words too. */
static int read_term(sv_text_table *table, int term, double *value, sv_error *error)
{
    const sv_clause *test = sv_formula_test_of(&table->formula, term);
    const char *text = table->fields[table->inputs[term]];
    char mark;
    if (!test && !table->formula.terms.list[term].measures) { /* a flag or a depth, which may be a word */
        (void)sv_text_table_number(text, value, &mark);
        return 0;
    }
    if (!test || test->bits || test->count > 1 || test->below != test->above ||
        (!*test->word && sv_text_table_number(text, value, &mark)))
        return sv_text_table_read_number(table, table->inputs[term], value, error);
    *value = sv_clause_read(test, text);
    return 0;
}

static int read_row(sv_text_table *table, size_t row, sv_error *error)
{
    sv_text_batch *batch = &table->batch;
    sv_measurement *sample = &batch->samples[row];
    int count = sv_text_table_split(table, table->line, table->separator);
    while (count > table->column_count && !*table->fields[count - 1])
        count--;
    if (count != table->column_count)
        return sv_fail(error, "has %d columns where %d are expected; mend it, or put # before it", count,
                       table->column_count);
    if (read_position(table, SV_LONGITUDE, &sample->x, error) ||
        read_position(table, SV_LATITUDE, &sample->y, error) ||
        sv_text_table_read_time(table, &sample->time, error))
        return -1;
    if (fabs(sample->y) > 90 || fabs(sample->x) > 720)
        return sv_fail(error,
                       "longitude %g, latitude %g is off the globe; check the order of --columns or --coords",
                       sample->x, sample->y);
    for (int term = 0; term < table->formula.terms.count; term++)
        if (read_term(table, term, &batch->terms[(size_t)term * SV_BATCH_ROWS + row], error))
            return -1;
    for (sv_label *label = table->labels; label < table->labels + SV_LABELS; label++)
        if (label->column >= 0)
            snprintf(label->rows[row], SV_LABEL_SIZE, "%s", table->fields[label->column]);
    return 0;
}

/* Blank lines, comments, and the names again where files were joined. */
static bool is_skipped(sv_text_table *table)
{
    const char *start = table->line + strspn(table->line, " \t,;|-=+\"`");
    const int column = table->coordinates[SV_LONGITUDE];
    const char *name = table->columns[column].name;
    if (!*start || (strchr("#%!", *start) && strncasecmp(start, "#n/a", 4) != 0))
        return true;
    return *name && strstr(table->line, name) &&
           sv_text_table_split(table, table->line, table->separator) > column &&
           strncmp(table->fields[column], name, strlen(name)) == 0;
}

static int read_rows(sv_text_table *table, sv_error *error)
{
    size_t *count = &table->batch.readings.count;
    for (*count = table->batch.next = 0; *count < SV_BATCH_ROWS; table->pending = false) {
        const int status = table->pending ? 1 : sv_lines_next(&table->lines, table->line, error);
        if (status <= 0)
            return status;
        if ((table->pending || !is_skipped(table)) && read_row(table, (*count)++, error))
            return sv_fail_within(error, "line %ld", table->lines.number);
    }
    return 0;
}

static bool has_column(void *table, const char *name)
{
    return sv_text_table_column(table, name) >= 0;
}

static int fetch_term(void *file, int term, double *values, sv_error *error)
{
    const sv_text_table *table = file;
    const size_t count = table->batch.readings.count;
    (void)error;
    memcpy(values, table->batch.terms + (size_t)term * SV_BATCH_ROWS, count * sizeof *values);
    if (table->formula.terms.list[term].measures || table->formula.depth == term)
        sv_fills_mark(&table->formula.fills, table->formula.terms.list[term].name, values, count);
    return 0;
}

sv_term_source sv_text_table_terms(sv_text_table *table)
{
    return (sv_term_source){table, has_column, fetch_term};
}

/* The rows that are kept must agree on each label. */
static int check_labels(sv_text_table *table, sv_error *error)
{
    const sv_readings *readings = &table->batch.readings;
    for (sv_label *label = table->labels; label < table->labels + SV_LABELS; label++) {
        for (size_t row = 0; label->column >= 0 && row < readings->count; row++) {
            const char *name = table->columns[label->column].name, *text = label->rows[row];
            if (readings->fate[row] != SV_KEPT || !*text)
                continue;
            if (!*label->first)
                memcpy(label->first, text, SV_LABEL_SIZE);
            if (strcasecmp(label->first, text) != 0)
                return sv_fail(
                    error,
                    "mixes rows whose %s is '%s' and '%s', which are not one variable; pick one, as "
                    "in --keep '%s==%s'",
                    name, label->first, text, name, label->first);
        }
    }
    return 0;
}

static int evaluate(sv_text_table *table, sv_error *error)
{
    const sv_term_source source = sv_text_table_terms(table);
    if (sv_formula_evaluate(&table->formula, &source, table->batch.work, &table->batch.readings, error))
        return -1;
    return check_labels(table, error);
}

static int allocate(sv_text_table *table, sv_error *error)
{
    sv_pool *pool = &table->pool;
    table->batch =
        (sv_text_batch){.samples = SV_NEW(pool, sv_measurement, SV_BATCH_ROWS),
                        .terms = SV_NEW(pool, double, (size_t)table->formula.terms.count *SV_BATCH_ROWS),
                        .work = SV_NEW(pool, double, SV_BATCH_ROWS),
                        .readings = sv_readings_new(&table->formula, SV_BATCH_ROWS, pool)};
    for (sv_label *label = table->labels; label < table->labels + SV_LABELS; label++)
        if (label->column >= 0)
            label->rows = sv_pool_alloc(pool, SV_BATCH_ROWS, SV_LABEL_SIZE);
    return pool->failed ? sv_fail_memory(error) : 0;
}

/* Reads on to the first row that meets --keep, and takes its units. */
static int find_units(sv_text_table *table, const char **units, sv_error *error)
{
    const sv_term_source source = sv_text_table_terms(table);
    const sv_label *label = &table->labels[SV_UNITS_LABEL];
    bool holds[SV_BATCH_ROWS];
    for (;;) {
        const size_t count = table->batch.readings.count;
        if (sv_condition_evaluate(&table->formula.keep, &table->formula.terms, &source, count, holds, error))
            return -1;
        for (size_t row = 0; row < count; row++)
            if (holds[row])
                return (*units = sv_pool_text(&table->pool, label->rows[row])) ? 0 : sv_fail_memory(error);
        if (count < SV_BATCH_ROWS)
            return 0;
        table->passed_over += (double)count;
        if (read_rows(table, error))
            return -1;
    }
}

int sv_text_table_start(sv_text_table *table, const char **units, sv_error *error)
{
    if (allocate(table, error) || read_rows(table, error))
        return -1;
    return table->labels[SV_UNITS_LABEL].column >= 0 ? find_units(table, units, error) : 0;
}

int sv_text_table_next(sv_text_table *table, sv_measurement *sample, sv_fate *fate, sv_error *error)
{
    sv_text_batch *batch = &table->batch;
    if ((batch->next == SV_BATCH_ROWS && read_rows(table, error)) ||
        (batch->next == 0 && evaluate(table, error)))
        return -1;
    if (batch->next == batch->readings.count)
        return 0;
    const size_t row = batch->next++;
    *sample = batch->samples[row];
    sample->value = batch->readings.value[row];
    sample->sd = table->formula.has_noise ? batch->readings.sd[row] : NAN;
    sample->depth = batch->readings.depth ? batch->readings.depth[row] : NAN;
    *fate = batch->readings.fate[row];
    return 1;
}
