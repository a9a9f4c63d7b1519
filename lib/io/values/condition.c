#include "io/values/condition.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "io/values/flag.h"

typedef enum { TEST, NOT, AND, OR } operation;

typedef struct {
    sv_condition *condition;
    sv_terms *terms;
    const sv_term_source *source;
    const char *text, *at;
    int depth;
    sv_error *error;
} parser;

static int expected(const parser *p, const char *what)
{
    return sv_fail_usage(p->error,
                         "the condition '%.200s' needs %s %s%.40s%s; write as in 'flag==0, abs(sla)<2' or "
                         "'qc==1 or mode==D'",
                         p->text, what, *p->at ? "at '" : "at its end", p->at, *p->at ? "'" : "");
}

static int too_long(const parser *p)
{
    return sv_fail_usage(p->error, "conditions take at most %d comparisons, nested %d deep", SV_MOST_TESTS,
                         SV_DEEPEST_CONDITION);
}

static bool take(parser *p, const char *sign)
{
    p->at += strspn(p->at, " ");
    const bool there = strncmp(p->at, sign, strlen(sign)) == 0;
    p->at += there ? strlen(sign) : 0;
    return there;
}

static bool starts_with_word(const char *text, const char *word)
{
    return strncasecmp(text, word, strlen(word)) == 0 && strchr(" (", text[strlen(word)]);
}

static bool take_word(parser *p, const char *word)
{
    p->at += strspn(p->at, " ");
    const bool there = starts_with_word(p->at, word);
    p->at += there ? strlen(word) : 0;
    return there;
}

/* The length of a name or a value, which may hold spaces. */
static size_t operand_length(const char *text)
{
    size_t length = 0;
    for (; text[length] && !strchr("&|<>=!,()", text[length]); length++)
        if (text[length] == ' ' &&
            (starts_with_word(text + length + 1, "or") || starts_with_word(text + length + 1, "and")))
            break;
    while (length > 0 && text[length - 1] == ' ')
        length--;
    return length;
}

static int emit(parser *p, operation next)
{
    if (p->condition->length == SV_MOST_OPERATIONS)
        return too_long(p);
    p->condition->program[p->condition->length++] = (unsigned char)next;
    return 0;
}

static int parse_bits(parser *p, sv_clause *test)
{
    char *end;
    p->at += strspn(p->at, " ");
    errno = 0;
    test->bits = strtoull(p->at, &end, strncasecmp(p->at, "0x", 2) == 0 ? 16 : 10);
    if (!isdigit((unsigned char)*p->at) || !test->bits || errno)
        return expected(p, "bits such as 6 or 0x10");
    p->at = end;
    return 0;
}

static int parse_quantity(parser *p, sv_clause *test)
{
    const char *start = p->at;
    test->absolute = take_word(p, "abs") && take(p, "(");
    p->at = test->absolute ? p->at : start;
    const bool bracketed = test->absolute || take(p, "(");
    const size_t length = operand_length(p->at);
    if (length == 0)
        return expected(p, "a name");
    test->first = p->terms->count;
    if (sv_terms_add(p->terms, p->source, p->at, length, p->error))
        return -1;
    test->count = p->terms->count - test->first;
    p->at += length + strspn(p->at + length, " ");
    if (strncmp(p->at, "&&", 2) != 0 && take(p, "&") && parse_bits(p, test))
        return -1;
    return bracketed && !take(p, ")") ? expected(p, "')'") : 0;
}

static int parse_bound(parser *p, sv_clause *test)
{
    const bool quoted = take(p, "'") || take(p, "\"");
    const char *end = quoted ? strchr(p->at, p->at[-1]) : p->at + operand_length(p->at);
    if (!end)
        return expected(p, "a closing quote");
    if (!sv_trim(p->at, (size_t)(end - p->at), test->word) || !*test->word)
        return expected(p, "a number or a word");
    if (sv_parse_real(test->word, &test->bound)) {
        *test->word = '\0';
    } else {
        test->bound = 0;
        if (test->absolute || test->bits || test->count > 1)
            return expected(p, "a number");
        if (!quoted && p->source->has(p->source->file, test->word))
            return sv_fail_usage(p->error,
                                 "in '%.200s', %.60s is a variable too; compare two as in a-b>0, or put a "
                                 "word in quotes",
                                 p->text, test->word);
    }
    p->at = end + quoted;
    return 0;
}

/* With no operator, a quantity must not be missing, and bits must not all be clear. */
static int parse_test(parser *p)
{
    static const struct {
        const char *sign;
        bool below, equal, above;
    } operators[] = {{"==", false, true, false}, {"!=", true, false, true}, {"<=", true, true, false},
                     {">=", false, true, true},  {"=", false, true, false}, {"<", true, false, false},
                     {">", false, false, true}};
    if (p->condition->test_count == SV_MOST_TESTS)
        return too_long(p);
    sv_clause *test = &p->condition->tests[p->condition->test_count++];
    if (parse_quantity(p, test) || emit(p, TEST))
        return -1;
    for (int i = 0; i < SV_COUNT(operators); i++) {
        if (take(p, operators[i].sign)) {
            test->below = operators[i].below;
            test->equal = operators[i].equal;
            test->above = operators[i].above;
            return parse_bound(p, test);
        }
    }
    test->below = test->above = true;
    test->equal = !test->bits;
    return 0;
}

/* Whether a bracket opens a quantity, as in (flags&2)==0, and not a condition. */
static bool opens_quantity(const char *text)
{
    const char *close = text + 1 + strcspn(text + 1, "()<>=!");
    return *close == ')' && strspn(close + 1 + strspn(close + 1, " "), "<>=!") > 0;
}

static int parse_level(parser *p, int level);

static int parse_one(parser *p)
{
    const bool negated = take_word(p, "not");
    if (!negated && (*p->at != '(' || opens_quantity(p->at)))
        return parse_test(p);
    if (++p->depth > SV_DEEPEST_CONDITION)
        return too_long(p);
    p->at += !negated;
    if (negated ? parse_one(p) : parse_level(p, 0))
        return -1;
    p->depth--;
    if (negated)
        return emit(p, NOT);
    return take(p, ")") ? 0 : expected(p, "')'");
}

/* From the loosest bond to the tightest. */
static const struct {
    const char *sign, *word;
    operation joins;
} LEVELS[] = {{",", NULL, AND}, {"||", "or", OR}, {"&&", "and", AND}};

static int parse_level(parser *p, int level)
{
    if (level == SV_COUNT(LEVELS))
        return parse_one(p);
    if (parse_level(p, level + 1))
        return -1;
    while (take(p, LEVELS[level].sign) || (LEVELS[level].word && take_word(p, LEVELS[level].word)))
        if (parse_level(p, level + 1) || emit(p, LEVELS[level].joins))
            return -1;
    return 0;
}

int sv_condition_add(sv_condition *condition, const char *text, sv_terms *terms, const sv_term_source *source,
                     sv_error *error)
{
    parser p = {condition, terms, source, text, text, 0, error};
    const bool first = condition->length == 0;
    if (parse_level(&p, 0))
        return -1;
    if (*p.at)
        return expected(&p, "'and', 'or' or a comma");
    return first ? 0 : emit(&p, AND);
}

sv_clause *sv_condition_test_of(sv_condition *condition, int term)
{
    for (sv_clause *test = condition->tests; test < condition->tests + condition->test_count; test++)
        if (term >= test->first && term < test->first + test->count)
            return test;
    return NULL;
}

bool sv_condition_names(const sv_condition *condition, const sv_terms *terms, const char *name)
{
    for (int i = 0; i < condition->test_count; i++)
        for (int k = 0; k < condition->tests[i].count; k++)
            if (strcasecmp(terms->list[condition->tests[i].first + k].name, name) == 0)
                return true;
    return false;
}

/* Its length without a final full stop. */
static size_t word_length(const char *word)
{
    const size_t length = strlen(word);
    return length - (length > 0 && word[length - 1] == '.');
}

double sv_clause_read(const sv_clause *test, const char *text)
{
    char word[SV_ITEM_SIZE];
    double number;
    sv_trim(text, strlen(text), word);
    if (!*word)
        return NAN;
    if (!test || !*test->word)
        return sv_parse_real(word, &number) ? number : SV_OTHER_WORD;
    const size_t length = word_length(word);
    return length == word_length(test->word) && strncasecmp(word, test->word, length) == 0 ? test->bound
                                                                                           : SV_OTHER_WORD;
}

static bool passes(const sv_clause *test, double value)
{
    if (value == SV_OTHER_WORD)
        return test->below && test->above;
    if (test->bits)
        value = sv_bits_of(value, test->bits);
    if (test->absolute)
        value = fabs(value);
    return (test->below && value < test->bound) || (test->equal && value == test->bound) ||
           (test->above && value > test->bound);
}

/* Each value has a stack of truths in the bits of one word, with its top in the lowest. */
typedef struct {
    size_t count;
    uint32_t *stacks;
    double *sum, *values;
} machine;

static int push(const machine *m, const sv_clause *test, const sv_terms *terms, const sv_term_source *source,
                sv_error *error)
{
    for (int k = 0; k < test->count; k++) {
        if (source->fetch(source->file, test->first + k, m->values, error))
            return -1;
        for (size_t i = 0; i < m->count; i++)
            m->sum[i] = (k ? m->sum[i] : 0) + terms->list[test->first + k].factor * m->values[i];
    }
    for (size_t i = 0; i < m->count; i++)
        m->stacks[i] = m->stacks[i] << 1 | passes(test, m->sum[i]);
    return 0;
}

static void combine(const machine *m, operation next)
{
    for (size_t i = 0; i < m->count; i++) {
        const uint32_t stack = m->stacks[i], top = stack & 1;
        if (next == NOT)
            m->stacks[i] = stack ^ 1;
        else
            m->stacks[i] = next == OR ? stack >> 1 | top : stack >> 1 & (~1U | top);
    }
}

int sv_condition_evaluate(const sv_condition *condition, const sv_terms *terms, const sv_term_source *source,
                          size_t count, bool *holds, sv_error *error)
{
    sv_pool pool = {0};
    const machine m = {count, SV_NEW(&pool, uint32_t, count), SV_NEW(&pool, double, count),
                       SV_NEW(&pool, double, count)};
    const sv_clause *test = condition->tests;
    int status = pool.failed ? sv_fail_memory(error) : 0;
    for (int k = 0; !status && k < condition->length; k++) {
        if (condition->program[k] == TEST)
            status = push(&m, test++, terms, source, error);
        else
            combine(&m, condition->program[k]);
    }
    for (size_t i = 0; !status && i < count; i++)
        holds[i] = condition->length == 0 || (m.stacks[i] & 1);
    sv_pool_free(&pool);
    return status;
}
