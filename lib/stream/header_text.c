/* The header as text: a line an entry, fields between tabs, awkward bytes as %XX. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "stream/header.h"

static const char *const GRIDS[] = {"plane", "geographic", NULL};
static const char *const AXES[] = {"x", "y", "time", NULL};
static const char *const TYPES[] = {"float32", "float64", NULL};

static void print_field(FILE *out, const char *text)
{
    fputc('\t', out);
    for (size_t length; *text; text += SV_MAX(length, 1)) {
        unsigned char byte = (unsigned char)*text;
        length = sv_utf8_length(text);
        if (length == 0 || byte < ' ' || byte == 0x7f || byte == '%')
            fprintf(out, "%%%02X", byte);
        else
            fwrite(text, 1, length, out);
    }
}

static void print_line(FILE *out, const char *kind, int count, const char *const *fields)
{
    fputs(kind, out);
    for (int i = 0; i < count; i++)
        print_field(out, fields[i]);
    fputc('\n', out);
}

static void print_axis(FILE *out, const char *name, const sv_axis *axis)
{
    fprintf(out, "axis\t%s\t%ld\t%s", name, axis->count, axis->values ? "listed" : "regular");
    if (!axis->values)
        fprintf(out, "\t%s\t%s", sv_format_real(axis->first).text, sv_format_real(axis->step).text);
    for (long i = 0; axis->values && i < axis->count; i++)
        fprintf(out, "\t%s", sv_format_real(axis->values[i]).text);
    fputc('\n', out);
}

static void print_dimension(FILE *out, const sv_header *header, const sv_dimension *dimension)
{
    bool used = false;
    for (int i = 0; i < header->variable_count; i++)
        used |= sv_variable_has_axis(&header->variables[i], dimension->name);
    if (used && dimension->length == SV_VARYING)
        fprintf(out, "dimension\t%s\tvarying\n", dimension->name);
    else if (used)
        fprintf(out, "dimension\t%s\t%ld\n", dimension->name, dimension->length);
}

void sv_header_print(const sv_header *header, FILE *out)
{
    fprintf(out, "grid\t%s\ncalendar\t%s\n", GRIDS[header->geographic], sv_calendar_names[header->calendar]);
    print_axis(out, "x", &header->x);
    print_axis(out, "y", &header->y);
    print_axis(out, "time", &header->time);
    for (int i = 0; i < header->dimension_count; i++)
        print_dimension(out, header, &header->dimensions[i]);
    for (int i = 0; i < header->variable_count; i++) {
        const sv_variable *v = &header->variables[i];
        print_line(out, "variable", 5,
                   (const char *[]){v->name, TYPES[v->type == SV_FLOAT64], v->axes, v->units, v->title});
    }
    for (int i = 0; i < header->attribute_count; i++)
        print_line(out, "attribute", 2,
                   (const char *[]){header->attributes[i].name, header->attributes[i].value});
    for (int i = 0; i < header->history_count; i++)
        print_line(out, "history", 1, &header->history[i]);
}

typedef struct {
    sv_header *header;
    char *rest; /* of the line; NULL after its last field */
    bool short_of_fields;
    sv_axis axes[3];
    int line; /* from 0 */
} parser;

/* The next field of the line, decoded in place. */
static const char *field(parser *p)
{
    char *start = strsep(&p->rest, "\t"), *out = start;
    if (!start) {
        p->short_of_fields = true;
        return "";
    }
    for (const char *in = start; *in; in++) {
        bool escape = in[0] == '%' && isxdigit((unsigned char)in[1]) && isxdigit((unsigned char)in[2]);
        *out++ = (char)(escape ? strtol((char[]){in[1], in[2], '\0'}, NULL, 16) : *in);
        in += escape ? 2 : 0;
    }
    *out = '\0';
    return start;
}

static int choice_field(parser *p, const char *const *choices, int *choice, sv_error *error)
{
    const char *word = field(p);
    return (*choice = sv_word_index(choices, word)) < 0 ? sv_fail(error, "unknown word '%.80s'", word) : 0;
}

static int parse_grid(parser *p, sv_error *error)
{
    int choice, status = choice_field(p, GRIDS, &choice, error);
    p->header->geographic = choice == 1;
    return status;
}

static int parse_calendar(parser *p, sv_error *error)
{
    int choice, status = choice_field(p, sv_calendar_names, &choice, error);
    p->header->calendar = (sv_calendar)SV_MAX(choice, 0);
    return status;
}

static int parse_listed(parser *p, sv_axis *axis, sv_error *error)
{
    if (axis->count < 1 || !p->rest || (size_t)axis->count > strlen(p->rest))
        return sv_fail(error, "the axis does not list %ld coordinates", axis->count);
    double *values = SV_NEW(&p->header->pool, double, axis->count);
    if (!values)
        return sv_fail_memory(error);
    for (long i = 0; i < axis->count; i++)
        if (!sv_parse_real(field(p), &values[i]))
            return sv_fail(error, "coordinate %ld is not a number", i);
    *axis = sv_axis_through(values, axis->count, -1);
    return 0;
}

static int parse_axis(parser *p, sv_error *error)
{
    static const char *const forms[] = {"regular", "listed", NULL};
    int which = p->line - 2, listed;
    sv_axis *axis = &p->axes[which];
    if (strcmp(field(p), AXES[which]) != 0 || !sv_parse_integer(field(p), &axis->count))
        return sv_fail(error, "expected axis %s and its length", AXES[which]);
    if (choice_field(p, forms, &listed, error) || (listed && parse_listed(p, axis, error)))
        return -1;
    if (!listed && !(sv_parse_real(field(p), &axis->first) && sv_parse_real(field(p), &axis->step)))
        return sv_fail(error, "a regular axis needs a first value and a step");
    return which == 2 ? sv_header_set_axes(p->header, &p->axes[0], &p->axes[1], axis, error) : 0;
}

static int parse_dimension(parser *p, sv_error *error)
{
    const char *name = field(p);
    const char *text = field(p);
    long length = SV_VARYING;
    if (strcmp(text, "varying") != 0 && !(sv_parse_integer(text, &length) && length > 0))
        return sv_fail(error, "'%.80s' is not a length", text);
    return sv_header_set_dimension(p->header, name, length, error);
}

static int parse_variable(parser *p, sv_error *error)
{
    int wide;
    const char *name = field(p);
    if (choice_field(p, TYPES, &wide, error))
        return -1;
    const char *axes = field(p);
    const char *units = field(p);
    if (sv_header_find(p->header, name))
        return sv_fail(error, "variable %s is declared twice", name);
    return sv_header_declare(p->header, name, wide ? SV_FLOAT64 : SV_FLOAT32, axes, units, field(p), error);
}

static int parse_attribute(parser *p, sv_error *error)
{
    const char *name = field(p);
    return sv_header_set(p->header, name, field(p), error);
}

static int parse_history(parser *p, sv_error *error)
{
    return sv_header_add_history(p->header, field(p), error);
}

/* The first FIXED_LINES rows are the header's first lines, in order; the others come in any number. */
enum { FIXED_LINES = 5 };
static const struct {
    const char *kind;
    int (*parse)(parser *p, sv_error *error);
} LINES[] = {
    {"grid", parse_grid},         {"calendar", parse_calendar},   {"axis", parse_axis},
    {"axis", parse_axis},         {"axis", parse_axis},           {"dimension", parse_dimension},
    {"variable", parse_variable}, {"attribute", parse_attribute}, {"history", parse_history},
};

static int parse_line(parser *p, sv_error *error)
{
    const char *kind = field(p);
    int end = p->line < FIXED_LINES ? p->line + 1 : SV_COUNT(LINES);
    for (int i = SV_MIN(p->line, FIXED_LINES); i < end; i++) {
        if (strcmp(kind, LINES[i].kind) != 0)
            continue;
        if (LINES[i].parse(p, error))
            return -1;
        return p->rest || p->short_of_fields ? sv_fail(error, "wrong number of fields") : 0;
    }
    return sv_fail(error, "'%.80s' is unknown or out of place", kind);
}

int sv_header_parse(sv_header *header, char *text, sv_error *error)
{
    parser p = {.header = header};
    for (; text && *text; p.line++) {
        p.rest = strsep(&text, "\n");
        if (parse_line(&p, error))
            return sv_fail_within(error, "header line %d", p.line + 1);
    }
    return p.line < FIXED_LINES ? sv_fail(error, "the header lacks its grid, calendar or axes") : 0;
}
