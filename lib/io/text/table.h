/* Observations in text columns (docs/netcdf.md). Errors leave naming the file to the caller. */
#ifndef SV_IO_TEXT_TABLE_H
#define SV_IO_TEXT_TABLE_H

#include "base/memory.h"
#include "io/products.h"
#include "io/text/lines.h"
#include "io/values/date_parts.h"
#include "io/values/formula.h"
#include "io/values/roles.h"
#include "io/values/samples.h"
#include "io/values/time_units.h"

typedef struct {
    const char *name, *units;
} sv_column;

enum { SV_BATCH_ROWS = 4096, SV_LABEL_SIZE = 64 };

/* A column that says what the value of each row is, as in a table with a row for each variable. */
typedef struct {
    int column; /* or -1 */
    char (*rows)[SV_LABEL_SIZE], first[SV_LABEL_SIZE];
} sv_label;
enum { SV_VARIABLE_LABEL, SV_UNITS_LABEL, SV_LABELS };

typedef struct {
    sv_measurement *samples; /* [rows]: their places and times */
    double *terms, *work;    /* [terms][rows], [rows] */
    sv_readings readings;
    size_t next;
} sv_text_batch;

/* Start from {0}. */
typedef struct {
    sv_pool pool;
    const sv_request *request;
    sv_lines lines;
    char *line, *copy; /* the row that is next, or has just been read; and room to cut it up */
    bool pending;      /* `line` is the next row */
    char **fields;
    char separator, decimal_mark; /* the mark is 0 until a number shows it */
    int column_count;
    sv_column *columns;
    int coordinates[SV_ROLES], inputs[SV_MOST_TERMS]; /* their columns; the time's may be -1 */
    double degrees[2];                                /* east and north, in one unit of the positions */
    bool turned[2];                                   /* only their names say west and south */
    int clock;                                        /* the column of the time of day, or -1 */
    sv_date_parts parts;                              /* further columns of the time, from 1 */
    bool undated;                                     /* there is no time, which the request allows */
    bool stamped;                                     /* times are written as dates */
    sv_time_units time_units;
    sv_formula formula;
    sv_quantity quantity;
    sv_label labels[SV_LABELS];
    sv_text_batch batch;
    double passed_over; /* rows that failed --keep before the first that is handed out */
} sv_text_table;

/* Reads the heading and the first rows. Values will come in `units`, unless that is empty. Close the table
 * also after a failure; `file` stays the caller's. */
int sv_text_table_open(sv_text_table *table, FILE *file, const sv_request *request, const char *path,
                       const char *units, sv_error *error);
void sv_text_table_close(sv_text_table *table);

/* Whether a file may hold observations: it has rows of numbers. */
bool sv_text_table_recognise(FILE *file, const sv_request *request);

/* Returns 1 with the next row, 0 after the last, or -1. What is missing is NaN. */
int sv_text_table_next(sv_text_table *table, sv_measurement *sample, sv_fate *fate, sv_error *error);

/* The rest is for the files that read a table. */

/* Finds the first row, the separator and the names of the columns. */
int sv_text_table_read_heading(sv_text_table *table, sv_error *error);

/* Learns from the fields of the first row how times are written. `named`: --coords names their column. */
int sv_text_table_find_time(sv_text_table *table, bool named, const char *path, sv_error *error);
bool sv_text_table_tells_time(const sv_text_table *table, int column);
int sv_text_table_read_time(sv_text_table *table, double *time, sv_error *error);

/* Reads the first rows. Sets `units` if a column gives them. */
int sv_text_table_start(sv_text_table *table, const char **units, sv_error *error);
sv_term_source sv_text_table_terms(sv_text_table *table);

/* The column of that name, in any case and with spaces for underscores, or of that number from 1; or -1. */
int sv_text_table_column(const sv_text_table *table, const char *name);

/* Cuts a copy of `line` into table->fields, and returns their number. */
int sv_text_table_split(sv_text_table *table, const char *line, char separator);

/* Reads a number with either decimal mark, which is reported in `mark` (0 if it has none), or a word for a
 * missing one, as NaN. */
bool sv_text_table_number(const char *text, double *value, char *mark);

/* The same for a field of the row at hand, whose mark must be that of the others. */
int sv_text_table_read_number(sv_text_table *table, int column, double *value, sv_error *error);

bool sv_text_table_is_clock(const char *text);

/* The length of the number in a text such as 20.5W or 40 °N, whose letter is one of `sides`; or 0. */
size_t sv_text_table_angle_length(const char *text, const char *sides);

#endif
