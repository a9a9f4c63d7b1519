/* What a stream holds: its grid, time axis, variables, attributes and history (docs/format.md). */
#ifndef SV_STREAM_HEADER_H
#define SV_STREAM_HEADER_H

#include <stdio.h>

#include "base/axis.h"
#include "base/memory.h"

enum {
    SV_NAME_SIZE = 64,       /* of a name, with its terminator */
    SV_MOST_ENTRIES = 4096,  /* variables, dimensions or attributes in a header */
    SV_MOST_CELLS = 1 << 28, /* in the grid */
    SV_MOST_STEPS = 1 << 24,
    SV_VARYING = -1 /* the length of a dimension that changes from step to step */
};
#define SV_MOST_VALUES ((size_t)1 << 36) /* of one variable in one record */

typedef enum { SV_FLOAT32 = 4, SV_FLOAT64 = 8 } sv_type; /* the bytes in a value */

typedef struct {
    const char *name;
    sv_type type;
    const char *axes;  /* slowest first, as in "time,member,y,x"; "" for one number */
    const char *units; /* "" if unknown */
    const char *title; /* a few words for people */
    /* Derived from `axes` by the header: */
    bool per_step; /* the first axis is time */
    bool gridded;  /* the last two are y,x */
    bool varying;  /* the axis after time has a varying length */
    size_t count;  /* values in a record, or for each item of the varying axis */
} sv_variable;

/* An axis other than time, y and x. */
typedef struct {
    const char *name;
    long length; /* or SV_VARYING */
} sv_dimension;

typedef struct {
    const char *name, *value;
} sv_attribute;

/* Start from {0}. Set the axes before declaring variables. Everything that the functions below store is
 * copied into `pool`; listed coordinates that a caller sets belong there too. A declaration may move the
 * arrays, but a pointer into the old one stays readable until sv_header_free. */
typedef struct {
    sv_pool pool;
    bool geographic; /* x and y are degrees east and north */
    sv_axis x, y, time;
    sv_calendar calendar;
    int variable_count, dimension_count, attribute_count, history_count;
    sv_variable *variables;
    sv_dimension *dimensions;
    sv_attribute *attributes;
    const char **history;
} sv_header;

void sv_header_free(sv_header *header);

/* Fills an empty `copy`. */
int sv_header_copy(sv_header *copy, const sv_header *header, sv_error *error);

static inline size_t sv_header_cells(const sv_header *header)
{
    return (size_t)header->x.count * (size_t)header->y.count;
}

/* Replaces the axes, copying listed coordinates, and resizes the variables. */
int sv_header_set_axes(sv_header *header, const sv_axis *x, const sv_axis *y, const sv_axis *time,
                       sv_error *error);

/* Declares a variable, in place of any of the same name. */
int sv_header_declare(sv_header *header, const char *name, sv_type type, const char *axes, const char *units,
                      const char *title, sv_error *error);
const sv_variable *sv_header_find(const sv_header *header, const char *name);

/* Removes the variables that match a shell pattern, such as "precision_*". */
void sv_header_drop(sv_header *header, const char *pattern);

/* Declares a dimension. Its length can change only while no variable uses it. */
int sv_header_set_dimension(sv_header *header, const char *name, long length, sv_error *error);

/* The length of any axis, time, y and x included; 0 if there is none of that name. */
long sv_header_length(const sv_header *header, const char *name);
bool sv_variable_has_axis(const sv_variable *variable, const char *name);

/* Sets an attribute; a NULL value removes it. */
int sv_header_set(sv_header *header, const char *name, const char *value, sv_error *error);
int sv_header_set_real(sv_header *header, const char *name, double value, sv_error *error);

/* An attribute's value, or NULL. The typed forms leave `value` alone when the attribute is absent. */
const char *sv_header_get(const sv_header *header, const char *name);
int sv_header_get_real(const sv_header *header, const char *name, double *value, sv_error *error);
int sv_header_get_choice(const sv_header *header, const char *name, const char *const *choices, int *value,
                         sv_error *error);

int sv_header_add_history(sv_header *header, const char *line, sv_error *error);

/* The header as text, without the dimensions that no variable uses. */
void sv_header_print(const sv_header *header, FILE *out);

/* Fills an empty header from text, which is overwritten. */
int sv_header_parse(sv_header *header, char *text, sv_error *error);

#endif
