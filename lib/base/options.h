/* One typed table gives a tool its parser, its help and its line in the history. */
#ifndef SV_BASE_OPTIONS_H
#define SV_BASE_OPTIONS_H

#include <stdbool.h>
#include <stdio.h>

#include "base/files.h"

typedef enum {
    SV_OPTION_END,     /* closes a table: {0} */
    SV_OPTION_FLAG,    /* bool */
    SV_OPTION_INTEGER, /* int, within low .. high */
    SV_OPTION_SEED,    /* uint64_t */
    SV_OPTION_REAL,    /* double, within low .. high */
    SV_OPTION_REALS,   /* double[], as many as `value` has comma-separated names */
    SV_OPTION_SIZE,    /* int[2] from NXxNY, each within low .. high */
    SV_OPTION_TEXT,    /* const char *, pointing into argv */
    SV_OPTION_TEXTS,   /* sv_texts: an option that may be given several times */
    SV_OPTION_CHOICE,  /* int or enum: the position in `choices` */
    SV_OPTION_TABLE    /* `target` is another table, listed under the heading `help` if there is one */
} sv_option_type;

enum { SV_MOST_TEXTS = 32 };
typedef struct {
    int count;
    const char *items[SV_MOST_TEXTS];
} sv_texts;

/* What the target holds before parsing is the default, and the help shows it. A value that the option
 * itself would refuse (NAN, NULL, a number out of bounds, choice -1) stands for "not given". */
typedef struct {
    const char *name; /* with its dashes */
    sv_option_type type;
    void *target;
    const char *value; /* the value's name in the help */
    const char *help;
    double low, high;
    const char *const *choices; /* ends with NULL */
    bool unrecorded;            /* does not change the result, so it stays out of the history */
    bool output;                /* names a file that is written */
} sv_option;

#define SV_FLAG(name, target, help)                                                                          \
    {                                                                                                        \
        name, SV_OPTION_FLAG, (void *)(target), NULL, help, 0, 0, NULL, false, false                         \
    }
#define SV_INTEGER(name, target, value, low, high, help)                                                     \
    {                                                                                                        \
        name, SV_OPTION_INTEGER, (void *)(target), value, help, low, high, NULL, false, false                \
    }
#define SV_SEED(target, help)                                                                                \
    {                                                                                                        \
        "--seed", SV_OPTION_SEED, (void *)(target), "S", help, 0, 0, NULL, false, false                      \
    }
#define SV_REAL(name, target, value, low, high, help)                                                        \
    {                                                                                                        \
        name, SV_OPTION_REAL, (void *)(target), value, help, low, high, NULL, false, false                   \
    }
#define SV_REALS(name, target, value, help)                                                                  \
    {                                                                                                        \
        name, SV_OPTION_REALS, (void *)(target), value, help, 0, 0, NULL, false, false                       \
    }
#define SV_SIZE(name, target, low, high, help)                                                               \
    {                                                                                                        \
        name, SV_OPTION_SIZE, (void *)(target), "NXxNY", help, low, high, NULL, false, false                 \
    }
#define SV_TEXT(name, target, value, help)                                                                   \
    {                                                                                                        \
        name, SV_OPTION_TEXT, (void *)(target), value, help, 0, 0, NULL, false, false                        \
    }
#define SV_OUTPUT(name, target, help)                                                                        \
    {                                                                                                        \
        name, SV_OPTION_TEXT, (void *)(target), "FILE", help, 0, 0, NULL, false, true                        \
    }
#define SV_TEXTS(name, target, value, help)                                                                  \
    {                                                                                                        \
        name, SV_OPTION_TEXTS, (void *)(target), value, help, 0, 0, NULL, false, false                       \
    }
#define SV_CHOICE(name, target, choices, help)                                                               \
    {                                                                                                        \
        name, SV_OPTION_CHOICE, (void *)(target), NULL, help, 0, 0, choices, false, false                    \
    }
#define SV_TABLE(table, heading)                                                                             \
    {                                                                                                        \
        NULL, SV_OPTION_TABLE, (void *)(table), NULL, heading, 0, 0, NULL, false, false                      \
    }

/* A command line, once it is parsed. The caller gives each array room for argc entries. */
typedef struct {
    int operand_count, given_count;
    char **operands;         /* the words that are no option, and all after `--` */
    const sv_option **given; /* in the order of the words */
} sv_command;

/* Sets the targets from argv[1..], as `--name value` or `--name=value`. A name that stands in several tables
 * sets them all. Each word that shapes the result is appended to `record`, quoted for a shell. */
int sv_options_parse(const sv_option *options, int argc, char **argv, sv_command *command, FILE *record,
                     sv_error *error);

/* The first option of that name in a table, which may be NULL, or in those within it; or NULL. */
const sv_option *sv_option_find(const sv_option *options, const char *name);

/* The name under which a header keeps an option: --unet-levels is unet_levels. Returns `name`. */
const char *sv_option_attribute(const sv_option *option, char *name, size_t size);

/* How often the command line has the option. */
int sv_command_count(const sv_command *command, const char *name);

/* Adds the files that the given options name: the outputs, and as inputs every other value that the help
 * calls FILE, INPUT, MODEL or STREAM. */
void sv_command_files(const sv_command *command, sv_files *files);

void sv_options_help(const sv_option *options, FILE *out);

/* Its parts: how an option's value is written, by its name or its choices, and " [default]" if there is one.
 */
enum { SV_OPTION_WORDS = 256 };
const char *sv_option_value_name(const sv_option *option, char text[SV_OPTION_WORDS]);
void sv_option_print_default(const sv_option *option, FILE *out);

#endif
