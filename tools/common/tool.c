#include "common/tool.h"

#include <errno.h>
#include <malloc.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/atomic_file.h"
#include "base/text.h"
#include "base/version.h"
#include "common/blas.h"
#include "common/manual.h"

void tool_note(tool *self, const char *format, ...)
{
    char line[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    /* Names from files are text: they may not move the cursor or start a line. */
    for (char *at = line; *at; at++)
        if ((unsigned char)*at < ' ' || *at == 0x7f)
            *at = '?';
    sv_progress_clear(&self->progress);
    fprintf(stderr, "%s: %s\n", self->name, line);
    const char **notes = sv_pool_grow(&self->pool, self->notes, (size_t)self->note_count, sizeof *notes);
    const char *copy = sv_pool_text(&self->pool, line);
    if (notes && copy)
        (self->notes = notes)[self->note_count++] = copy;
}

static int log_notes(const tool *self, sv_error *error)
{
    const char *path = getenv(TOOL_LOG);
    if (!path || self->note_count == 0)
        return 0;
    FILE *log = fopen(path, "a");
    /* The stages of a pipe share the file, so each line is written whole. */
    if (log)
        setlinebuf(log);
    for (int i = 0; log && i < self->note_count; i++)
        fprintf(log, "%s: %s\n", self->name, self->notes[i]);
    if (!log || ferror(log) + fclose(log) != 0)
        return sv_fail(error, "%s: cannot write the log that " TOOL_LOG " names: %s", path, strerror(errno));
    return 0;
}

static bool is_pipe(int descriptor)
{
    struct stat s;
    return fstat(descriptor, &s) == 0 && S_ISFIFO(s.st_mode);
}

static void start_progress(tool *self)
{
    const char *named = getenv(TOOL_PROGRESS);
    long descriptor;
    FILE *out = named ? NULL : stderr;
    if (named && sv_parse_integer(named, &descriptor))
        out = fdopen((int)descriptor, "w");
    self->progress = sv_progress_start(out, self->name);
    self->progress.piped = is_pipe(STDIN_FILENO) || is_pipe(STDOUT_FILENO);
    self->progress.log = stderr;
    ticker_start(&self->ticker, &self->progress);
}

void tool_end_progress(tool *self)
{
    ticker_stop(&self->ticker);
    sv_progress_clear(&self->progress);
    self->progress = sv_progress_start(NULL, self->name);
}

/* Answers --help, --version and the installer's --man [PREFIX], before the options can change the defaults
 * that the help shows. */
static bool answer(const tool *self, const sv_option *options, int argc, char **argv)
{
    for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++) {
        if (strcmp(argv[i], "--version") == 0) {
            printf("%s (spdevar) %s\n", self->name, SV_VERSION);
            return true;
        }
        if (strcmp(argv[i], "--man") == 0) {
            manual_print(self, options, i + 1 < argc ? argv[i + 1] : "");
            return true;
        }
        if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0) {
            printf("usage: %s [options] %s\n\n%s\n\nOptions:\n", self->name, self->usage, self->summary);
            sv_options_help(options, stdout);
            printf("\nExample:\n  %s\n", self->example);
            return true;
        }
    }
    return false;
}

static void warn_of_repeats(tool *self)
{
    for (sv_command so_far = {.given = self->command.given};
         so_far.given_count < self->command.given_count;) {
        const sv_option *option = so_far.given[so_far.given_count++];
        if (option->type != SV_OPTION_FLAG && option->type != SV_OPTION_TEXTS &&
            sv_command_count(&so_far, option->name) == 2)
            tool_note(self, "warning: %s is given more than once, and the last one holds", option->name);
    }
}

static int parse(tool *self, const sv_option *options, int argc, char **argv, char **history, sv_error *error)
{
    size_t size;
    FILE *record = NULL;
    sv_command *command = &self->command;
    if (!(self->operands = command->operands = calloc((size_t)argc, sizeof(char *))) ||
        !(command->given = calloc((size_t)argc, sizeof(const sv_option *))) ||
        !(record = open_memstream(history, &size)))
        return sv_fail_memory(error);
    fputs(self->name, record);
    int status = sv_options_parse(options, argc, argv, command, record, error);
    self->operand_count = command->operand_count;
    fprintf(record, " # spdevar %s", SV_VERSION);
    if (fclose(record) != 0)
        return sv_fail_memory(error);
    if (status)
        return -1;
    warn_of_repeats(self);
    if (self->operand_count > self->most_operands)
        return sv_fail_usage(error, "unexpected argument '%s'; the usage is: %s [options] %s",
                             self->operands[self->most_operands], self->name, self->usage);
    if (self->operand_count < self->least_operands)
        return sv_fail_usage(error, "an argument is missing; the usage is: %s [options] %s", self->name,
                             self->usage);
    return 0;
}

static void end_by_signal(int number)
{
    sv_atomic_abandon();
    signal(number, SIG_DFL);
    raise(number);
}

void tool_ending_signals(sigset_t *set)
{
    static const int numbers[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGPIPE, SIGALRM,
                                  SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ};
    struct sigaction action;
    sigemptyset(set);
    for (int i = 0; i < SV_COUNT(numbers); i++)
        if (sigaction(numbers[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(set, numbers[i]);
}

/* A signal that ends the tool takes its unfinished files along. */
static void catch_signals(void)
{
    struct sigaction action = {.sa_handler = end_by_signal};
    sigset_t ending;
    sigfillset(&action.sa_mask);
    tool_ending_signals(&ending);
    for (int number = 1; number < SIGRTMIN; number++)
        if (sigismember(&ending, number) == 1)
            sigaction(number, &action, NULL);
}

/* Each block and step frees what the next one takes, and fresh pages cost as much as a tenth of the work. */
static void keep_freed_memory(void)
{
    enum { MB = 1 << 20 };
    mallopt(M_MMAP_THRESHOLD, 32 * MB);
    mallopt(M_TRIM_THRESHOLD, 128 * MB);
}

static int check_files(tool *self, void *settings, sv_error *error)
{
    sv_files files = {0};
    sv_command_files(&self->command, &files);
    for (int i = 0; !self->name_files && i < self->operand_count; i++)
        sv_files_add(&files, self->operands[i], SV_FILE_INPUT);
    sv_files_add_standard(&files);
    const bool failed = (self->name_files && self->name_files(self, settings, &files, error)) ||
                        sv_files_check(&files, self->force, error);
    sv_pool_free(&files.pool);
    return -failed;
}

int tool_main(tool *self, void *settings, int argc, char **argv)
{
    int threads = 0, count = 0;
    bool answered = false;
    sv_option common[6] = {0};
    if (self->writes)
        common[count++] = (sv_option)SV_FLAG("-z", &self->stage.compress, "compress the output with zstd");
    if (self->computes)
        common[count++] =
            (sv_option)SV_INTEGER("--threads", &threads, "N", 1, 1024, "threads to use [all cores]");
    if (self->replaces)
        common[count++] =
            (sv_option)SV_FLAG("--force", &self->force, "write over what spdevar did not write");
    common[count++] = (sv_option)SV_FLAG("--help", &answered, "show this text");
    common[count++] = (sv_option)SV_FLAG("--version", &answered, "show the version");
    for (int i = 0; i < count; i++)
        common[i].unrecorded = true;
    const sv_option options[] = {SV_TABLE(self->options, NULL), SV_TABLE(common, "Common options"), {0}};

    sv_error error = {SV_FAILURE, "failed"};
    char *history = NULL;
    catch_signals();
    keep_freed_memory();
    answered = answer(self, options, argc, argv);
    int status = answered ? 0 : parse(self, options, argc, argv, &history, &error);
    if (!answered && !status)
        status = check_files(self, settings, &error);
    if (!answered && !status && self->computes &&
        (blas_reserve(&threads, &error) || !(self->team = sv_team_new(threads, &error))))
        status = -1;
    if (!answered && !status) {
        start_progress(self);
        self->stage.history = history;
        self->stage.progress = &self->progress;
        status = self->run(self, settings, &error);
        tool_end_progress(self);
    }
    if (!status && (fflush(stdout) != 0 || ferror(stdout)))
        status = sv_fail(&error, "standard output: cannot write: %s", strerror(errno));
    if (!status)
        status = log_notes(self, &error);
    if (status && error.status == SV_USAGE)
        tool_note(self, "%s (see %s --help)", error.message, self->name);
    else if (status)
        tool_note(self, "%s", error.message);
    sv_stage_free(&self->stage);
    sv_team_free(self->team);
    free(self->operands);
    free(self->command.given);
    free(history);
    sv_pool_free(&self->pool);
    return status ? (int)error.status : 0;
}
