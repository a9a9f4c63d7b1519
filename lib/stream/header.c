#include "stream/header.h"

#include <fnmatch.h>
#include <math.h>
#include <string.h>

#include "base/text.h"

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

void sv_header_free(sv_header *header)
{
    sv_pool_free(&header->pool);
    *header = (sv_header){0};
}

static int check_name(const char *name, sv_error *error)
{
    size_t length = strspn(name, LETTERS "0123456789_");
    if (strspn(name, LETTERS) > 0 && length < SV_NAME_SIZE && !name[length])
        return 0;
    return sv_fail(error, "'%.80s' is not a name: use a letter, then up to %d letters, digits or underscores",
                   name, SV_NAME_SIZE - 2);
}

/* Variables, dimensions and attributes all start with their name. */
static int position(const void *entries, int count, size_t size, const char *name)
{
    for (int i = 0; i < count; i++)
        if (strcmp(*(const char *const *)((const char *)entries + i * size), name) == 0)
            return i;
    return -1;
}
#define POSITION(header, kind, name)                                                                         \
    position((header)->kind##s, (header)->kind##_count, sizeof *(header)->kind##s, name)

/* Stores `entry` over the one of the same name, or at the end. Returns the array, or NULL. */
static void *store(sv_pool *pool, void *entries, int *count, size_t size, const void *entry, sv_error *error)
{
    if (pool->failed) {
        (void)sv_fail_memory(error);
        return NULL;
    }
    int at = position(entries, *count, size, *(const char *const *)entry);
    if (at < 0) {
        if (*count == SV_MOST_ENTRIES || !(entries = sv_pool_grow(pool, entries, (size_t)*count, size))) {
            (void)sv_fail(error, "no room for more than %d entries in the header", *count);
            return NULL;
        }
        at = (*count)++;
    }
    memcpy((char *)entries + at * size, entry, size);
    return entries;
}

static bool is_grid_axis(const char *name)
{
    return strcmp(name, "time") == 0 || strcmp(name, "y") == 0 || strcmp(name, "x") == 0;
}

long sv_header_length(const sv_header *header, const char *name)
{
    if (is_grid_axis(name))
        return *name == 't' ? header->time.count : *name == 'y' ? header->y.count : header->x.count;
    int at = POSITION(header, dimension, name);
    return at < 0 ? 0 : header->dimensions[at].length;
}

bool sv_variable_has_axis(const sv_variable *variable, const char *name)
{
    size_t length = strlen(name);
    for (const char *at = variable->axes; *at; at += *at == ',') {
        size_t span = strcspn(at, ",");
        if (span == length && strncmp(at, name, length) == 0)
            return true;
        at += span;
    }
    return false;
}

/* Derives the variable's layout from its axes. */
static int measure(const sv_header *header, sv_variable *variable, sv_error *error)
{
    variable->per_step = variable->gridded = variable->varying = false;
    variable->count = 1;
    const char *at = variable->axes;
    for (int rank = 0; *at; rank++) {
        char name[SV_NAME_SIZE + 1];
        size_t span = strcspn(at, ",");
        snprintf(name, sizeof name, "%.*s", (int)SV_MIN(span, SV_NAME_SIZE), at);
        long length = sv_header_length(header, name);
        variable->gridded |= strcmp(at, "y,x") == 0;
        if (rank == 0 && strcmp(name, "time") == 0)
            variable->per_step = true;
        else if (length == SV_VARYING && rank == 1 && variable->per_step)
            variable->varying = true;
        else if (length <= 0 || strcmp(name, "time") == 0 || (is_grid_axis(name) && !variable->gridded))
            return sv_fail(error, "variable %s: axis '%s' is unknown or out of place", variable->name, name);
        else if ((size_t)length > SV_MOST_VALUES / variable->count)
            return sv_fail(error, "variable %s: more than %zu values in a record", variable->name,
                           SV_MOST_VALUES);
        else
            variable->count *= (size_t)length;
        at += span + (at[span] && at[span + 1]);
    }
    return 0;
}

static int copy_axis(sv_header *header, sv_axis *copy, sv_axis axis, const char *name, long least, long most,
                     sv_error *error)
{
    if (axis.count < least || axis.count > most)
        return sv_fail(error, "axis %s has length %ld; it must be within %ld..%ld", name, axis.count, least,
                       most);
    bool sound = axis.step > 0 && fabs(axis.first) + axis.step * (double)axis.count < 1e15;
    for (long i = 1; axis.values && i < axis.count; i++)
        sound &= axis.values[i] > axis.values[i - 1];
    if (!sound)
        return sv_fail(error, "the coordinates of axis %s must increase, and stay below 1e15", name);
    if (axis.values && !(axis.values = sv_pool_copy(&header->pool, axis.values, axis.count, sizeof(double))))
        return sv_fail_memory(error);
    *copy = axis;
    return 0;
}

int sv_header_set_axes(sv_header *header, const sv_axis *x, const sv_axis *y, const sv_axis *time,
                       sv_error *error)
{
    if (copy_axis(header, &header->x, *x, "x", 1, SV_MOST_CELLS, error) ||
        copy_axis(header, &header->y, *y, "y", 1, SV_MOST_CELLS, error) ||
        copy_axis(header, &header->time, *time, "time", 0, SV_MOST_STEPS, error))
        return -1;
    if (sv_header_cells(header) > SV_MOST_CELLS)
        return sv_fail(error, "a grid of %ldx%ld is beyond the limit of %d cells", header->x.count,
                       header->y.count, SV_MOST_CELLS);
    for (int i = 0; i < header->variable_count; i++)
        if (measure(header, &header->variables[i], error))
            return -1;
    return 0;
}

int sv_header_declare(sv_header *header, const char *name, sv_type type, const char *axes, const char *units,
                      const char *title, sv_error *error)
{
    sv_pool *pool = &header->pool;
    sv_variable variable = {.name = name, .type = type, .axes = axes};
    if (check_name(name, error) || measure(header, &variable, error))
        return -1;
    variable.name = sv_pool_text(pool, name);
    variable.axes = sv_pool_text(pool, axes);
    variable.units = sv_pool_text(pool, units);
    variable.title = sv_pool_text(pool, title);
    void *all = store(pool, header->variables, &header->variable_count, sizeof variable, &variable, error);
    if (all)
        header->variables = all;
    return all ? 0 : -1;
}

const sv_variable *sv_header_find(const sv_header *header, const char *name)
{
    int at = POSITION(header, variable, name);
    return at < 0 ? NULL : &header->variables[at];
}

void sv_header_drop(sv_header *header, const char *pattern)
{
    int kept = 0;
    for (int i = 0; i < header->variable_count; i++)
        if (fnmatch(pattern, header->variables[i].name, 0) != 0)
            header->variables[kept++] = header->variables[i];
    header->variable_count = kept;
}

int sv_header_set_dimension(sv_header *header, const char *name, long length, sv_error *error)
{
    if (check_name(name, error))
        return -1;
    if (is_grid_axis(name) || (length < 1 && length != SV_VARYING))
        return sv_fail(error, "there can be no dimension %s of length %ld", name, length);
    for (int i = 0; i < header->variable_count && length != sv_header_length(header, name); i++)
        if (sv_variable_has_axis(&header->variables[i], name))
            return sv_fail(error,
                           "variable %s has a %s axis of another length; drop it with svt-select --drop",
                           header->variables[i].name, name);
    sv_dimension dimension = {sv_pool_text(&header->pool, name), length};
    void *all = store(&header->pool, header->dimensions, &header->dimension_count, sizeof dimension,
                      &dimension, error);
    if (all)
        header->dimensions = all;
    return all ? 0 : -1;
}

int sv_header_set(sv_header *header, const char *name, const char *value, sv_error *error)
{
    if (check_name(name, error))
        return -1;
    if (!value) {
        int at = POSITION(header, attribute, name);
        if (at >= 0)
            memmove(&header->attributes[at], &header->attributes[at + 1],
                    (size_t)(--header->attribute_count - at) * sizeof *header->attributes);
        return 0;
    }
    sv_attribute attribute = {sv_pool_text(&header->pool, name), sv_pool_text(&header->pool, value)};
    void *all = store(&header->pool, header->attributes, &header->attribute_count, sizeof attribute,
                      &attribute, error);
    if (all)
        header->attributes = all;
    return all ? 0 : -1;
}

int sv_header_set_real(sv_header *header, const char *name, double value, sv_error *error)
{
    return sv_header_set(header, name, sv_format_real(value).text, error);
}

const char *sv_header_get(const sv_header *header, const char *name)
{
    int at = POSITION(header, attribute, name);
    return at < 0 ? NULL : header->attributes[at].value;
}

int sv_header_get_real(const sv_header *header, const char *name, double *value, sv_error *error)
{
    const char *text = sv_header_get(header, name);
    if (text && !sv_parse_real(text, value))
        return sv_fail(error, "attribute %s is '%.80s', which is not a number", name, text);
    return 0;
}

int sv_header_get_choice(const sv_header *header, const char *name, const char *const *choices, int *value,
                         sv_error *error)
{
    const char *text = sv_header_get(header, name);
    if (text && (*value = sv_word_index(choices, text)) < 0)
        return sv_fail(error, "attribute %s is '%.80s', which this version does not know", name, text);
    return 0;
}

int sv_header_add_history(sv_header *header, const char *line, sv_error *error)
{
    const char **history =
        sv_pool_grow(&header->pool, (void *)header->history, (size_t)header->history_count, sizeof *history);
    if (!history || !(history[header->history_count] = sv_pool_text(&header->pool, line)))
        return sv_fail_memory(error);
    header->history = history;
    header->history_count++;
    return 0;
}

int sv_header_copy(sv_header *copy, const sv_header *header, sv_error *error)
{
    copy->geographic = header->geographic;
    copy->calendar = header->calendar;
    int status = sv_header_set_axes(copy, &header->x, &header->y, &header->time, error);
    for (int i = 0; i < header->dimension_count && !status; i++)
        status =
            sv_header_set_dimension(copy, header->dimensions[i].name, header->dimensions[i].length, error);
    for (int i = 0; i < header->variable_count && !status; i++) {
        const sv_variable *v = &header->variables[i];
        status = sv_header_declare(copy, v->name, v->type, v->axes, v->units, v->title, error);
    }
    for (int i = 0; i < header->attribute_count && !status; i++)
        status = sv_header_set(copy, header->attributes[i].name, header->attributes[i].value, error);
    for (int i = 0; i < header->history_count && !status; i++)
        status = sv_header_add_history(copy, header->history[i], error);
    return status;
}
