/* What every tool shares: --help, --version, -z, --threads, the rule for outputs, messages and the exit
 * status. */
#ifndef TOOLS_COMMON_TOOL_H
#define TOOLS_COMMON_TOOL_H

#include <signal.h>

#include "base/options.h"
#include "base/team.h"
#include "common/ticker.h"
#include "stream/stage.h"

/* In the environment: a file to which a tool that succeeds adds its messages; and the number of the
 * descriptor that takes the progress in place of standard error, or "off". */
#define TOOL_LOG "SPDEVAR_LOG"
#define TOOL_PROGRESS "SPDEVAR_PROGRESS"

typedef struct tool tool;

struct tool {
    /* The tool's own description: */
    const char *name;
    const char *usage;   /* what follows the name and the options, such as "< IN > OUT" */
    const char *summary; /* a paragraph */
    const char *example;
    const sv_option *options;
    int least_operands, most_operands;
    bool writes;   /* a stream, so it takes -z */
    bool computes; /* so it takes --threads */
    bool replaces; /* a folder, or a file that it names itself, so it takes --force */
    /* Adds the files that the operands stand for. If NULL, each is an input. */
    int (*name_files)(tool *self, void *settings, sv_files *files, sv_error *error);
    int (*run)(tool *self, void *settings, sv_error *error);

    /* Ready when `run` is called, and freed after it: */
    int operand_count;
    char **operands;
    sv_command command; /* those, and the options that were given */
    bool force;
    sv_team *team; /* NULL unless the tool computes */
    sv_progress progress;
    ticker ticker;
    sv_stage stage;     /* not yet open; has the history line, -z and the progress */
    const char **notes; /* all that tool_note has said */
    int note_count;
    sv_pool pool; /* of those */
};

/* Parses the command line, checks the outputs (base/files.h), calls `run`, reports its error and returns the
 * exit status. */
int tool_main(tool *self, void *settings, int argc, char **argv);

/* The signals that end a tool, but for those that it was started to ignore, as under nohup. */
void tool_ending_signals(sigset_t *set);

/* Shows no more of it. */
void tool_end_progress(tool *self);

/* One line on standard error, after the tool's name. */
void tool_note(tool *self, const char *format, ...) SV_PRINTF(2, 3);

#endif
