#include "svt-info/summary.h"

#include <math.h>
#include <string.h>

#include "base/text.h"

void summary_add(summary *total, const sv_array *array)
{
    double piece[1024];
    summary s = *total;
    for (size_t first = 0; first < array->count; first += SV_COUNT(piece)) {
        size_t count = SV_MIN(array->count - first, (size_t)SV_COUNT(piece));
        sv_array_get(array, first, count, piece);
        for (size_t i = 0; i < count; i++) {
            if (isnan(piece[i]))
                continue;
            s.least = s.valid > 0 ? SV_MIN(s.least, piece[i]) : piece[i];
            s.most = s.valid > 0 ? SV_MAX(s.most, piece[i]) : piece[i];
            s.sum += piece[i];
            s.valid++;
        }
    }
    s.values += (double)array->count;
    *total = s;
}

/* Text from a stream may not move the cursor or start a line. */
static void print_plain(const char *text)
{
    for (size_t length; *text; text += SV_MAX(length, 1)) {
        const unsigned char byte = (unsigned char)*text;
        length = sv_utf8_length(text);
        if (length == 0 || byte < ' ' || byte == 0x7f || (byte == 0xc2 && (unsigned char)text[1] < 0xa0))
            putchar('?');
        else
            fwrite(text, 1, length, stdout);
    }
}

static void print_axis(const char *name, const sv_axis *axis, sv_calendar calendar, const char *unit)
{
    printf("%-10s %ld", name, axis->count);
    if (axis->count > 0)
        printf(" from %s to %s, %s%g%s", sv_format_time(calendar, axis->first).text,
               sv_format_time(calendar, sv_axis_at(axis, axis->count - 1)).text,
               axis->values ? "unevenly by about " : "by ", axis->step, unit);
    if (calendar != SV_CALENDAR_NONE)
        printf(" (%s calendar)", sv_calendar_names[calendar]);
    putchar('\n');
}

static void print_variables(const sv_header *header, const summary *summaries)
{
    int name_width = 10, axes_width = 4;
    for (int i = 0; i < header->variable_count; i++) {
        name_width = SV_MAX(name_width, (int)strlen(header->variables[i].name));
        axes_width = SV_MAX(axes_width, (int)strlen(header->variables[i].axes));
    }
    printf("\n%-*s %-*s %-7s %10s %7s %12s %12s %12s  units\n", name_width, "variable", axes_width, "axes",
           "type", "valid", "missing", "minimum", "mean", "maximum");
    for (int i = 0; i < header->variable_count; i++) {
        const sv_variable *v = &header->variables[i];
        const summary *s = &summaries[i];
        printf("%-*s %-*s float%d %10.0f %6.1f%%", name_width, v->name, axes_width, v->axes, 8 * v->type,
               s->valid, 100 * (s->values - s->valid) / fmax(s->values, 1));
        if (s->valid > 0)
            printf(" %12g %12g %12g  ", s->least, s->sum / s->valid, s->most);
        else
            printf(" %12s %12s %12s  ", "-", "-", "-");
        print_plain(v->units);
        putchar('\n');
    }
}

void summary_print(const sv_header *header, const summary *summaries)
{
    print_axis("x", &header->x, SV_CALENDAR_NONE, header->geographic ? " degrees east" : "");
    print_axis("y", &header->y, SV_CALENDAR_NONE, header->geographic ? " degrees north" : "");
    print_axis("time", &header->time, header->calendar,
               header->calendar == SV_CALENDAR_NONE ? ""
               : header->time.step == 1             ? " day"
                                                    : " days");
    for (int i = 0; i < header->dimension_count; i++) {
        const sv_dimension *dimension = &header->dimensions[i];
        printf("%-10s %s\n", dimension->name,
               dimension->length == SV_VARYING ? "varying" : sv_format_real((double)dimension->length).text);
    }
    print_variables(header, summaries);
    for (int i = 0; i < header->attribute_count; i++) {
        printf("%s  %s = ", i ? "" : "\nattributes\n", header->attributes[i].name);
        print_plain(header->attributes[i].value);
        putchar('\n');
    }
    for (int i = 0; i < header->history_count; i++) {
        printf("%s  ", i ? "" : "\nhistory\n");
        print_plain(header->history[i]);
        putchar('\n');
    }
}

static void json_number(const char *key, double value)
{
    printf(", \"%s\": %s", key, isfinite(value) ? sv_format_real(value).text : "null");
}

static void json_text(const char *before, const char *key, const char *value)
{
    printf("%s\"%s\": ", before, key);
    sv_print_json(stdout, value);
}

static void json_axis(const char *name, const sv_axis *axis, sv_calendar calendar)
{
    const double last = axis->count > 0 ? sv_axis_at(axis, axis->count - 1) : NAN;
    printf(",\n  \"%s\": {\"count\": %ld, \"regular\": %s", name, axis->count,
           axis->values ? "false" : "true");
    json_number("first", axis->first);
    json_number("last", last);
    json_number("step", axis->step);
    if (calendar != SV_CALENDAR_NONE && axis->count > 0) {
        json_text(", ", "first_date", sv_format_time(calendar, axis->first).text);
        json_text(", ", "last_date", sv_format_time(calendar, last).text);
    }
    putchar('}');
}

void summary_print_json(const sv_header *header, const summary *summaries)
{
    json_text("{\n  ", "grid", header->geographic ? "geographic" : "plane");
    json_text(",\n  ", "calendar", sv_calendar_names[header->calendar]);
    json_axis("x", &header->x, SV_CALENDAR_NONE);
    json_axis("y", &header->y, SV_CALENDAR_NONE);
    json_axis("time", &header->time, header->calendar);
    printf(",\n  \"dimensions\": {");
    for (int i = 0; i < header->dimension_count; i++) {
        const sv_dimension *dimension = &header->dimensions[i];
        printf("%s\"%s\": %s", i ? ", " : "", dimension->name,
               dimension->length == SV_VARYING ? "null" : sv_format_real((double)dimension->length).text);
    }
    printf("},\n  \"variables\": {");
    for (int i = 0; i < header->variable_count; i++) {
        const sv_variable *v = &header->variables[i];
        const summary *s = &summaries[i];
        printf("%s\n    \"%s\": {\"type\": \"float%d\"", i ? "," : "", v->name, 8 * v->type);
        json_text(", ", "axes", v->axes);
        json_text(", ", "units", v->units);
        json_text(", ", "title", v->title);
        json_number("valid", s->valid);
        json_number("missing", s->values - s->valid);
        json_number("minimum", s->valid > 0 ? s->least : NAN);
        json_number("mean", s->sum / s->valid);
        json_number("maximum", s->valid > 0 ? s->most : NAN);
        putchar('}');
    }
    printf("\n  },\n  \"attributes\": {");
    for (int i = 0; i < header->attribute_count; i++)
        json_text(i ? ", " : "", header->attributes[i].name, header->attributes[i].value);
    printf("},\n  \"history\": [");
    for (int i = 0; i < header->history_count; i++) {
        printf("%s\n    ", i ? "," : "");
        sv_print_json(stdout, header->history[i]);
    }
    printf("\n  ]\n}\n");
}
