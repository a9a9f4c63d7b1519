#include "base/options.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

enum { HELP_COLUMN = 26 };

static const sv_option *find(const sv_option *options, const char *name, size_t length)
{
    for (const sv_option *option = options; option && option->type != SV_OPTION_END; option++) {
        const sv_option *found = NULL;
        if (option->type == SV_OPTION_TABLE)
            found = find(option->target, name, length);
        else if (strlen(option->name) == length && strncmp(option->name, name, length) == 0)
            found = option;
        if (found)
            return found;
    }
    return NULL;
}

const sv_option *sv_option_find(const sv_option *options, const char *name)
{
    return find(options, name, strlen(name));
}

int sv_command_count(const sv_command *command, const char *name)
{
    int count = 0;
    for (int i = 0; i < command->given_count; i++)
        count += strcmp(command->given[i]->name, name) == 0;
    return count;
}

void sv_command_files(const sv_command *command, sv_files *files)
{
    static const char *const paths[] = {"FILE", "INPUT", "MODEL", "STREAM", NULL};
    for (sv_command so_far = {.given = command->given}; so_far.given_count < command->given_count;) {
        const sv_option *option = so_far.given[so_far.given_count++];
        const sv_file_use use = option->output ? SV_FILE_NAMED : SV_FILE_INPUT;
        const sv_texts *texts = option->target;
        if (!option->value || sv_word_index(paths, option->value) < 0 ||
            sv_command_count(&so_far, option->name) > 1)
            continue;
        if (option->type == SV_OPTION_TEXT)
            sv_files_add(files, *(const char **)option->target, use);
        for (int i = 0; option->type == SV_OPTION_TEXTS && i < texts->count; i++)
            sv_files_add(files, texts->items[i], use);
    }
}

const char *sv_option_value_name(const sv_option *option, char text[SV_OPTION_WORDS])
{
    if (option->type != SV_OPTION_CHOICE)
        return option->value ? option->value : "";
    text[0] = '\0';
    for (int i = 0; option->choices[i]; i++)
        snprintf(text + strlen(text), SV_OPTION_WORDS - strlen(text), "%s%s", i ? "|" : "",
                 option->choices[i]);
    return text;
}

static int real_count(const sv_option *option)
{
    int count = 1;
    for (const char *at = option->value; *at; at++)
        count += *at == ',';
    return count;
}

static bool within(const sv_option *option, double value)
{
    return value >= option->low && value <= option->high;
}

static bool set_size(const sv_option *option, const char *text)
{
    char *end;
    long nx = strtol(text, &end, 10), ny;
    if (*end != 'x' || !sv_parse_integer(end + 1, &ny) || !within(option, (double)nx) ||
        !within(option, (double)ny))
        return false;
    ((int *)option->target)[0] = (int)nx;
    ((int *)option->target)[1] = (int)ny;
    return true;
}

static bool set_value(const sv_option *option, const char *text)
{
    long integer;
    sv_texts *texts = option->target;
    switch (option->type) {
    case SV_OPTION_FLAG:
        return *(bool *)option->target = true;
    case SV_OPTION_TEXTS:
        if (texts->count == SV_MOST_TEXTS)
            return false;
        texts->items[texts->count++] = text;
        return true;
    case SV_OPTION_INTEGER:
        if (!sv_parse_integer(text, &integer) || !within(option, (double)integer))
            return false;
        *(int *)option->target = (int)integer;
        return true;
    case SV_OPTION_SEED:
        if (!sv_parse_integer(text, &integer) || integer < 0)
            return false;
        *(uint64_t *)option->target = (uint64_t)integer;
        return true;
    case SV_OPTION_REAL:
        return sv_parse_real(text, option->target) && within(option, *(double *)option->target);
    case SV_OPTION_REALS:
        return sv_parse_reals(text, ',', real_count(option), option->target);
    case SV_OPTION_SIZE:
        return set_size(option, text);
    case SV_OPTION_CHOICE:
        return (*(int *)option->target = sv_word_index(option->choices, text)) >= 0;
    default:
        *(const char **)option->target = text;
        return true;
    }
}

static int refuse(const sv_option *option, const char *text, sv_error *error)
{
    char words[SV_OPTION_WORDS];
    const char *kind = option->type == SV_OPTION_REAL      ? "a number"
                       : option->type == SV_OPTION_INTEGER ? "a whole number"
                       : option->type == SV_OPTION_SEED    ? "a whole number from 0"
                                                           : sv_option_value_name(option, words);
    if (option->type == SV_OPTION_TEXTS)
        return sv_fail_usage(error, "%s can be given %d times at most", option->name, SV_MOST_TEXTS);
    if (option->low == option->high || (isinf(option->low) && isinf(option->high)))
        return sv_fail_usage(error, "%s takes %s, not '%s'", option->name, kind, text);
    if (isinf(option->high))
        return sv_fail_usage(error, "%s takes %s from %.10g, not '%s'", option->name, kind, option->low,
                             text);
    return sv_fail_usage(error, "%s takes %s from %.10g to %.10g, not '%s'", option->name, kind, option->low,
                         option->high, text);
}

static void record_word(FILE *record, const char *word)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/@%";
    if (*word && !word[strspn(word, plain)]) {
        fprintf(record, " %s", word);
        return;
    }
    fputs(" '", record);
    for (; *word; word++) {
        if (*word == '\'')
            fputs("'\\'", record);
        fputc(*word, record);
    }
    fputc('\'', record);
}

static int set_all(const sv_option *options, const char *name, const char *text, sv_error *error)
{
    for (const sv_option *option = options; option && option->type != SV_OPTION_END; option++) {
        if (option->type == SV_OPTION_TABLE) {
            if (set_all(option->target, name, text, error))
                return -1;
        } else if (strcmp(option->name, name) == 0 && !set_value(option, text)) {
            return refuse(option, text, error);
        }
    }
    return 0;
}

/* Applies the option that words[0] names; returns how many of the `count` words it took. */
static int apply(const sv_option *options, char **words, int count, sv_command *command, FILE *record,
                 sv_error *error)
{
    size_t length = strcspn(words[0], "=");
    const sv_option *option = find(options, words[0], length);
    const char *text = words[0][length] ? words[0] + length + 1 : NULL;
    int taken = 1;
    if (!option)
        return sv_fail_usage(error, "unknown option '%.*s'", (int)length, words[0]);
    if (option->type == SV_OPTION_FLAG && text)
        return sv_fail_usage(error, "%s takes no value", option->name);
    if (option->type != SV_OPTION_FLAG && !text) {
        if (count < 2)
            return sv_fail_usage(error, "%s needs a value", option->name);
        text = words[taken++];
    }
    if (set_all(options, option->name, text ? text : "", error))
        return -1;
    command->given[command->given_count++] = option;
    for (int i = 0; i < taken && !option->unrecorded; i++)
        record_word(record, words[i]);
    return taken;
}

int sv_options_parse(const sv_option *options, int argc, char **argv, sv_command *command, FILE *record,
                     sv_error *error)
{
    bool only_operands = false;
    for (int i = 1, taken; i < argc; i += taken) {
        taken = 1;
        if (!only_operands && strcmp(argv[i], "--") == 0) {
            only_operands = true;
            record_word(record, argv[i]);
        } else if (only_operands || argv[i][0] != '-' || !argv[i][1]) {
            command->operands[command->operand_count++] = argv[i];
            record_word(record, argv[i]);
        } else if ((taken = apply(options, argv + i, argc - i, command, record, error)) < 0) {
            return -1;
        }
    }
    return 0;
}

void sv_option_print_default(const sv_option *option, FILE *out)
{
    const int *integers = option->target;
    const double *reals = option->target;
    const char *const *text = option->target;
    if (option->type == SV_OPTION_INTEGER && within(option, *integers))
        fprintf(out, " [%d]", *integers);
    else if (option->type == SV_OPTION_SEED)
        fprintf(out, " [%llu]", (unsigned long long)*(const uint64_t *)option->target);
    else if (option->type == SV_OPTION_REAL && within(option, *reals))
        fprintf(out, " [%g]", *reals);
    else if (option->type == SV_OPTION_SIZE && within(option, *integers))
        fprintf(out, " [%dx%d]", integers[0], integers[1]);
    else if (option->type == SV_OPTION_TEXT && *text)
        fprintf(out, " [%s]", *text);
    else if (option->type == SV_OPTION_CHOICE && *integers >= 0)
        fprintf(out, " [%s]", option->choices[*integers]);
    else if (option->type == SV_OPTION_REALS && !isnan(*reals))
        for (int i = 0, count = real_count(option); i < count; i++)
            fprintf(out, "%s%g%s", i ? "," : " [", reals[i], i + 1 < count ? "" : "]");
}

void sv_options_help(const sv_option *options, FILE *out)
{
    for (const sv_option *option = options; option->type != SV_OPTION_END; option++) {
        if (option->type == SV_OPTION_TABLE) {
            const sv_option *table = option->target;
            if (option->help)
                fprintf(out, "\n%s%c\n", option->help, table->type == SV_OPTION_END ? '.' : ':');
            sv_options_help(option->target, out);
            continue;
        }
        char words[SV_OPTION_WORDS];
        int width = fprintf(out, "  %s %s", option->name, sv_option_value_name(option, words));
        if (width >= HELP_COLUMN) {
            fputc('\n', out);
            width = 0;
        }
        fprintf(out, "%*s%s", HELP_COLUMN - width, "", option->help);
        sv_option_print_default(option, out);
        fputc('\n', out);
    }
}

const char *sv_option_attribute(const sv_option *option, char *name, size_t size)
{
    snprintf(name, size, "%s", option->name + strspn(option->name, "-"));
    for (char *dash = name; (dash = strchr(dash, '-'));)
        *dash = '_';
    return name;
}
