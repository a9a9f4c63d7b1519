#include "plot/formula.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "grid/place.h"
#include "plot/words.h"
#include "stream/field.h"

typedef enum { GRAD, ABS, SQUARE, SQRT, MEAN, ADD, SUBTRACT, MULTIPLY, DIVIDE, NUMBER, VARIABLE } operation;
static const char *const FUNCTIONS[] = {"grad", "abs", "square", "sqrt", "mean", NULL};
static const char OPERATORS[] = "+-*/";

/* Variables that show the field itself, and those that show the size of its errors. */
static const char *const STATES[] = {"truth", "obs", "background", "estimate", "members", "iterates", NULL};
static const char *const SIZES[] = {"sd", "rmse", "spread", "crps", NULL};

/* The parts of a velocity, and other variables whose sign matters. */
static const char *const VELOCITIES[] = {"ugos",         "vgos",         "ugosa", "vgosa",
                                         "ugos_members", "vgos_members", NULL};
static const char *const SIGNED[] = {"error", "bias", "ugos", "vorticity", NULL};

enum { LONGEST = 256, LONGEST_TITLE = 48 };

typedef struct node {
    operation operation;
    struct node *left, *right;
    double number;
    const sv_variable *variable;
    const char *units, *shape, *words;
    bool gridded;
} node;

typedef struct {
    const char *text, *at;
    const sv_header *header;
    figure *figure;
    formula *result;
    sv_error *error;
} parser;

static node *keep(parser *p, node n)
{
    node *copy = sv_pool_copy(&p->figure->pool, &n, 1, sizeof n);
    if (!copy)
        (void)sv_fail_memory(p->error);
    return copy;
}

static node *refuse(parser *p, const char *expected)
{
    (void)sv_fail_usage(p->error, "cannot read '%s': %s should come %s%s%s", p->text, expected,
                        *p->at ? "before '" : "at its end", p->at, *p->at ? "'" : "");
    return NULL;
}

static char peek(parser *p)
{
    p->at += strspn(p->at, " ");
    return *p->at;
}

static const char *units_of(parser *p, operation o, const char *a, const char *b)
{
    if (o == GRAD && (*a || p->header->geographic))
        return figure_text(p->figure, "%s/%s", *a ? a : "1", p->header->geographic ? "km" : "length");
    if ((o == SQUARE || (o == MULTIPLY && strcmp(a, b) == 0)) && *a)
        return words_squared(p->figure, a);
    if (o == SQRT && *a) {
        int length = (int)strlen(a) - (int)strlen("²"), bracket = *a == '(';
        bool squared = length > 2 * bracket && strcmp(a + length, "²") == 0;
        return squared ? figure_text(p->figure, "%.*s", length - 2 * bracket, a + bracket)
                       : figure_text(p->figure, "√(%s)", a);
    }
    if (o == DIVIDE && *b)
        return strcmp(a, b) == 0 ? "" : figure_text(p->figure, "%s/(%s)", *a ? a : "1", b);
    return o == MULTIPLY && *a && *b ? figure_text(p->figure, "%s %s", a, b) : *a ? a : b;
}

static const char *operand_words(parser *p, const node *n, bool bare)
{
    return bare || !n->right || strcmp(n->words, "error") == 0 ? n->words
                                                               : figure_text(p->figure, "(%s)", n->words);
}

static const char *words_of(parser *p, operation o, const node *left, const node *right)
{
    static const char *const words[] = {"gradient of", "size of", "square of", "root of", "mean of",
                                        "+",           "−",       "×",         "/"};
    if (!right)
        return figure_text(p->figure, "%s %s", words[o], operand_words(p, left, false));
    if (o == SUBTRACT && strcmp(left->words, "estimate") == 0 && strcmp(right->words, "truth") == 0)
        return "error";
    return figure_text(p->figure, "%s %s %s", operand_words(p, left, o <= SUBTRACT), words[o],
                       operand_words(p, right, o == ADD));
}

/* `right` is NULL for a function. The size of an error compares with a standard deviation. */
static node *combine(parser *p, operation o, node *left, node *right)
{
    const char *words = words_of(p, o, left, right);
    const char *shape = o == ABS && strcmp(left->words, "error") == 0
                            ? "sd"
                            : figure_text(p->figure, "%d(%s,%s)", o, left->shape, right ? right->shape : "");
    return keep(p, (node){o, left, right, .units = units_of(p, o, left->units, right ? right->units : ""),
                          .shape = shape, .words = words,
                          .gridded = o != MEAN && (left->gridded || (right && right->gridded))});
}

static node *take_variable(parser *p, const char *name)
{
    formula *result = p->result;
    const sv_variable *v = sv_header_find(p->header, name);
    if (!v) {
        result->lacking = name;
        return keep(p, (node){NUMBER, .units = "", .shape = "", .words = ""});
    }
    const char *further = v->axes + (v->per_step ? strlen("time") + (v->axes[4] == ',') : 0);
    const char *axis = figure_text(p->figure, "%.*s", (int)strcspn(further, ","), further);
    long length = (long)(v->count / (v->gridded ? sv_header_cells(p->header) : 1));
    bool has_axis = *axis && strcmp(further, "y,x") != 0;
    if (v->varying || (has_axis && sv_header_length(p->header, axis) != length) ||
        (has_axis && result->axis && result->length != length)) {
        (void)sv_fail(p->error, "cannot draw %s on its axes (%s); choose others with --var", name, v->axes);
        return NULL;
    }
    result->per_step |= v->per_step;
    result->axis = has_axis ? axis : result->axis;
    result->length = has_axis ? length : result->length;
    const char *shape = sv_word_index(STATES, name) >= 0       ? "truth"
                        : sv_word_index(SIZES, name) >= 0      ? "sd"
                        : sv_word_index(VELOCITIES, name) >= 0 ? "ugos"
                                                               : name;
    bool titled = *v->title && strlen(v->title) <= LONGEST_TITLE;
    return keep(p, (node){VARIABLE, .variable = v, .units = words_units(p->figure, v->units), .shape = shape,
                          .words = words_name(name, titled ? figure_text(p->figure, "%s", v->title) : name),
                          .gridded = v->gridded});
}

static node *parse_chain(parser *p, operation first);

static node *parse_brackets(parser *p)
{
    p->at++;
    node *inside = parse_chain(p, ADD);
    if (inside && peek(p) != ')')
        return refuse(p, "a closing bracket");
    p->at += inside != NULL;
    return inside;
}

static node *parse_factor(parser *p)
{
    char *end;
    if (peek(p) == '(')
        return parse_brackets(p);
    if (isalpha((unsigned char)*p->at) || *p->at == '_') {
        int length = 0;
        while (isalnum((unsigned char)p->at[length]) || p->at[length] == '_')
            length++;
        const char *name = figure_text(p->figure, "%.*s", length, p->at);
        int function = sv_word_index(FUNCTIONS, name);
        p->at += length;
        if (function < 0 || peek(p) != '(')
            return take_variable(p, name);
        node *argument = parse_brackets(p);
        return argument ? combine(p, (operation)function, argument, NULL) : NULL;
    }
    double number = strtod(p->at, &end);
    if (end == p->at)
        return refuse(p, "a name or a number");
    p->at = end;
    const char *words = words_number(p->figure, number);
    return keep(p, (node){NUMBER, .number = number, .units = "", .shape = words, .words = words});
}

/* A sum if `first` is ADD, or a product if it is MULTIPLY. */
static node *parse_chain(parser *p, operation first)
{
    const char *signs = OPERATORS + (first - ADD);
    node *left = first == ADD ? parse_chain(p, MULTIPLY) : parse_factor(p);
    while (left && (peek(p) == signs[0] || *p->at == signs[1])) {
        operation o = first + (*p->at++ == signs[1]);
        node *right = first == ADD ? parse_chain(p, MULTIPLY) : parse_factor(p);
        left = right ? combine(p, o, left, right) : NULL;
    }
    return left;
}

static palette palette_of(const node *root)
{
    if (root->operation <= SQRT || strcmp(root->shape, "sd") == 0 || strcmp(root->shape, "eke") == 0 ||
        (root->variable && strstr(root->shape, "_sd")))
        return PALETTE_MAGNITUDE;
    if (root->operation == SUBTRACT || sv_word_index(SIGNED, root->shape) >= 0 ||
        (root->variable && strcasestr(root->variable->title, "anomal")))
        return PALETTE_DIVERGING;
    return PALETTE_ANY;
}

static bool is_variable(const node *n, const char *name)
{
    return n->variable && strcmp(n->variable->name, name) == 0;
}

static const char *kind_of(const node *root, const sv_header *header)
{
    const sv_height height = sv_field_height(header);
    if (root->operation == ADD && height == SV_ANOMALY && strcmp(root->left->shape, "truth") == 0 &&
        is_variable(root->right, "mdt"))
        return "absolute";
    if (strcmp(root->shape, "truth") == 0 && height != SV_NO_HEIGHT)
        return height == SV_ANOMALY ? "anomaly" : "absolute";
    if (strcmp(root->shape, "ugos") != 0)
        return "";
    if (strstr(root->variable->title, "absolute"))
        return "absolute";
    return strstr(root->variable->title, "anomaly") ? "anomaly" : "";
}

int formula_parse(formula *parsed, const char *text, const sv_header *header, figure *f, sv_error *error)
{
    parser p = {text, text, header, f, parsed, error};
    *parsed = (formula){.length = 1};
    if (strlen(text) > LONGEST)
        return sv_fail_usage(error, "a formula may have at most %d characters", LONGEST);
    const node *root = parsed->root = parse_chain(&p, ADD);
    if (!root || (peek(&p) && !refuse(&p, "+, -, *, / or a comma")))
        return -1;
    parsed->units = root->units;
    parsed->words = root->words;
    parsed->shape = root->shape;
    parsed->kind = kind_of(root, header);
    parsed->gridded = root->gridded;
    parsed->palette = palette_of(root);
    return 0;
}

/* Centred where both neighbours have a value, and one-sided beside an edge or a gap. */
static double slope(const sv_axis *axis, long i, const double *here, long stride)
{
    long before = i > 0 && !isnan(here[-stride]), after = i + 1 < axis->count && !isnan(here[stride]);
    return (here[after * stride] - here[-before * stride]) /
           (sv_axis_at(axis, i + after) - sv_axis_at(axis, i - before));
}

static void take_gradient(const sv_header *h, const double *field, double *size)
{
    for (long y = 0; y < h->y.count; y++) {
        double north = h->geographic ? SV_EARTH_RADIUS * M_PI / 180 : 1;
        double east = h->geographic ? north * cos(sv_axis_at(&h->y, y) * M_PI / 180) : 1;
        for (long x = 0; x < h->x.count; x++, field++)
            *size++ = isnan(*field) ? NAN
                                    : hypot(slope(&h->x, x, field, 1) / east,
                                            slope(&h->y, y, field, h->x.count) / north);
    }
}

static double mean_of(const double *values, size_t cells)
{
    double sum = 0, count = 0;
    for (size_t i = 0; i < cells; i++)
        if (!isnan(values[i])) {
            sum += values[i];
            count++;
        }
    return sum / count;
}

static double apply(operation o, double a, double b)
{
    switch (o) {
    case ABS:
        return fabs(a);
    case SQUARE:
        return a * a;
    case SQRT:
        return sqrt(a);
    case ADD:
        return a + b;
    case SUBTRACT:
        return a - b;
    case MULTIPLY:
        return a * b;
    default:
        return a / b;
    }
}

static void fill(double *values, size_t cells, double value)
{
    for (size_t i = 0; i < cells; i++)
        values[i] = value;
}

static int read_variable(const sv_variable *v, sv_stage *stage, long t, long index, double *values,
                         sv_error *error)
{
    const sv_frame *frame = v->per_step ? sv_stage_frame(stage, t, error) : &stage->statics;
    size_t cells = sv_header_cells(&stage->in), size = v->gridded ? cells : 1;
    if (!frame)
        return -1;
    sv_array_get(sv_frame_find(frame, v->name), v->count > size ? (size_t)index * size : 0, size, values);
    if (!v->gridded)
        fill(values, cells, values[0]);
    return 0;
}

static int evaluate(const node *n, sv_stage *stage, long t, long index, double *values, sv_error *error)
{
    size_t cells = sv_header_cells(&stage->in);
    if (n->operation == VARIABLE)
        return read_variable(n->variable, stage, t, index, values, error);
    if (n->operation == NUMBER) {
        fill(values, cells, n->number);
        return 0;
    }
    sv_pool pool = {0};
    double *left = SV_NEW(&pool, double, cells);
    int status = left ? evaluate(n->left, stage, t, index, left, error) : sv_fail_memory(error);
    if (!status && n->right)
        status = evaluate(n->right, stage, t, index, values, error);
    if (!status && n->operation == GRAD)
        take_gradient(&stage->in, left, values);
    else if (!status && n->operation == MEAN)
        fill(values, cells, mean_of(left, cells));
    else
        for (size_t i = 0; i < cells && !status; i++)
            values[i] = apply(n->operation, left[i], n->right ? values[i] : 0);
    sv_pool_free(&pool);
    return status;
}

int formula_evaluate(const formula *parsed, sv_stage *stage, long t, long index, double *values,
                     sv_error *error)
{
    return evaluate(parsed->root, stage, t, index, values, error);
}
