#include "spdevar/rules.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/checksum.h"
#include "base/files.h"
#include "common/tool.h"
#include "spdevar/digest.h"
#include "spdevar/process.h"

static const char PREAMBLE[] = "# Written by spdevar map, each time that it runs. To take over, copy it, and "
                               "run make -f COPY in this folder.\n"
                               "SHELL := bash\n"
                               ".SHELLFLAGS := -euo pipefail -c\n"
                               "# Such as --threads 4, and --force\n"
                               "export THREADS FORCE\n\n";

const char *rules_path(const rules *r, const char *name)
{
    return text_format(r->pool, "%s/%s", r->folder, name);
}

const char *rules_beside(const rules *r, const char *path)
{
    char parent[PATH_MAX], above[PATH_MAX];
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    const bool moved = realpath(text_format(r->pool, "%.*s.", (int)(name - path), path), parent) &&
                       realpath(rules_path(r, ".."), above) && strcmp(parent, above) != 0;
    return text_format(r->pool, "%s/%s", moved ? parent : "..", name);
}

static int find_tools(rules *r, sv_error *error)
{
    static const char *const tools[] = {"nc-import", "svt-select", "svt-merge", "obs-mask", "train",
                                        "infer",     "condsim",    "currents",  "score",    "svt-cat",
                                        "nc-export", "plot",       "transform", "forecast"};
    char home[PATH_MAX];
    if (!realpath("/proc/self/exe", home))
        return sv_fail(error, "cannot find its own folder: %s", strerror(errno));
    *strrchr(home, '/') = '\0';
    for (int i = 0; i < SV_COUNT(tools); i++) {
        const char *program = text_format(r->pool, "%s/%s", home, tools[i]);
        if (access(program, F_OK) != 0)
            return sv_fail(error, "%s is not beside it in %s; build or install all the tools", tools[i],
                           home);
        r->tools = sv_checksum_file(r->tools, program, SIZE_MAX);
    }
    const char *coast = getenv("SPDEVAR_COAST");
    r->tools = coast ? sv_checksum_file(r->tools, coast, SIZE_MAX) : r->tools;
    const char *path = getenv("PATH");
    return setenv("PATH", text_format(r->pool, "%s:%s", home, path ? path : "/usr/bin:/bin"), 1)
               ? sv_fail_memory(error)
               : 0;
}

int rules_open(rules *r, sv_error *error)
{
    /* The filters are no part of a make that has called us, nor ranks of a launcher that has. */
    static const char *const inherited[] = {"MAKEFLAGS", "GNUMAKEFLAGS",        "MFLAGS",
                                            "MAKEFILES", "MAKELEVEL",           "OMPI_COMM_WORLD_SIZE",
                                            "PMI_SIZE",  "SLURM_STEP_NUM_TASKS"};
    const char *folder = r->folder, *keys = rules_path(r, SV_WORK_MARK);
    for (int i = 0; i < SV_COUNT(inherited); i++)
        unsetenv(inherited[i]);
    if (find_tools(r, error))
        return -1;
    /* Progress reaches the user even from a rule whose messages go to a file. */
    setenv(TOOL_PROGRESS, text_format(r->pool, "%d", fcntl(STDERR_FILENO, F_DUPFD, 3)), 0);
    r->created = mkdir(folder, 0777) == 0;
    if (!r->created && errno == EEXIST && access(folder, F_OK) != 0)
        return sv_fail(error, "%s is a link to a folder that is gone; remove the link, or make the folder",
                       folder);
    if ((!r->created && errno != EEXIST) || (mkdir(keys, 0777) && errno != EEXIST))
        return sv_fail(error, "%s: cannot create: %s", folder, strerror(errno));
    const int lock = open(rules_path(r, SV_WORK_MARK "/lock"), O_RDWR | O_CREAT, 0666);
    if (lock < 0)
        return sv_fail(error, "%s: cannot write: %s", folder, strerror(errno));
    if (flock(lock, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK) {
        fprintf(stderr, "spdevar: waiting for another run to leave the work folder\n");
        flock(lock, LOCK_EX);
    }
    return 0;
}

void rules_close(const rules *r)
{
    if (r->created && r->count == 0 && !unlink(rules_path(r, SV_WORK_MARK "/lock")) &&
        !rmdir(rules_path(r, SV_WORK_MARK)))
        rmdir(r->folder);
}

static rule *find(const rules *r, const char *name, size_t length)
{
    for (rule *at = r->rules; at < r->rules + r->count; at++)
        if (strncmp(at->target, name, length) == 0 && !at->target[length])
            return at;
    return NULL;
}

static const char *record_path(const rules *r, const rule *at)
{
    return text_format(r->pool, "%s/" SV_WORK_MARK "/%s", r->folder, at->target);
}

const char *rules_said(const rules *r, const rule *at)
{
    return text_format(r->pool, "%s.said", record_path(r, at));
}

static const char *made_path(const rules *r, const rule *at)
{
    return at->product ? at->product : rules_path(r, at->target);
}

/* The rule's key, and the digest and the stamp of what it has made. */
static const char *record_of(const rules *r, const rule *at)
{
    return text_format(r->pool, "%016" PRIx64 " %016" PRIx64 " %016" PRIx64 "\n", at->key, at->sum,
                       sv_checksum_stamp(0, made_path(r, at)));
}

/* A file is read only if it has been touched or copied. A product is then made again, which costs no more. */
static bool is_as_recorded(const rules *r, rule *at)
{
    const char *recorded = text_read(r->pool, record_path(r, at));
    char *rest;
    if (strtoull(recorded, &rest, 16) != at->key || access(rules_path(r, at->target), F_OK) != 0)
        return false;
    at->sum = strtoull(rest, NULL, 16);
    return strcmp(recorded, record_of(r, at)) == 0 ||
           (!at->product && digest_holds(made_path(r, at), at->sum));
}

bool rules_left(const rules *r, const char *target, uint64_t digest)
{
    rule made = {.target = target};
    made.key = strtoull(text_read(r->pool, record_path(r, &made)), NULL, 16);
    return is_as_recorded(r, &made) && made.sum == digest;
}

int rules_add(rules *r, rule added, sv_error *error)
{
    if (strchr(added.command, '\n'))
        return sv_fail_usage(error, "an option holds a line break; leave it out");
    added.sources = added.sources ? added.sources : "";
    added.key = sv_checksum(sv_checksum_text(r->tools, added.identity ? added.identity : added.command),
                            &added.data, sizeof added.data);
    added.fresh = true;
    for (const char *at = added.sources; *at; at += strcspn(at, " "), at += *at == ' ') {
        const rule *source = find(r, at, strcspn(at, " "));
        if (!source || added.identity)
            continue;
        added.key = sv_checksum(added.key, &source->key, sizeof source->key);
        added.fresh &= source->fresh;
    }
    rule *place = find(r, added.target, strlen(added.target));
    if (!place && (r->rules = sv_pool_grow(r->pool, r->rules, (size_t)r->count, sizeof added)))
        place = &r->rules[r->count++];
    if (!place)
        return sv_fail_memory(error);
    const char *target = rules_path(r, added.target);
    added.fresh = added.fresh && is_as_recorded(r, &added);
    *place = added;
    if (r->pool->failed)
        return sv_fail_memory(error);
    if (!added.fresh && unlink(target) && errno != ENOENT)
        return sv_fail(error, "%s: cannot remove: %s", target, strerror(errno));
    return 0;
}

const rule *rules_find(const rules *r, const char *target)
{
    return find(r, target, strlen(target));
}

void rules_sweep(const rules *r, const char *pattern)
{
    DIR *folder = opendir(r->folder);
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        const rule gone = {.target = entry->d_name};
        if (fnmatch(pattern, gone.target, FNM_EXTMATCH) != 0 || rules_find(r, gone.target))
            continue;
        unlink(rules_path(r, gone.target));
        unlink(record_path(r, &gone));
        unlink(rules_said(r, &gone));
    }
    if (folder)
        closedir(folder);
}

static void print_recipe(FILE *out, const char *text)
{
    for (; *text; text++)
        fprintf(out, *text == '$' ? "$%c" : "%c", *text);
}

static void print_rule(const rules *r, const rule *at, FILE *out)
{
    fprintf(out, "\n%s: %s\n\t", at->target, at->sources);
    if (at->note) {
        fputs("@echo ", out);
        print_recipe(out, text_quote(r->pool, text_format(r->pool, "spdevar: %s", at->note)));
        fputs("\n\t", out);
    }
    print_recipe(out, at->command);
    if (at->log)
        fprintf(out, " 2> %s", at->log);
    fputs(at->product ? "\n\t@touch $@\n" : " > $@.part\n\t@mv $@.part $@\n", out);
}

int rules_write(const rules *r, sv_error *error)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return sv_fail_memory(error);
    fprintf(out, "%sall:", PREAMBLE);
    for (int i = 0; i < r->count; i++)
        fprintf(out, " %s", r->rules[i].target);
    fputs("\n", out);
    for (int i = 0; i < r->count; i++)
        print_rule(r, &r->rules[i], out);
    const int status = fclose(out) || r->pool->failed ? sv_fail_memory(error)
                                                      : text_write(rules_path(r, "Makefile"), text, error);
    free(text);
    return status;
}

/* Its sources are up to date, whatever their dates. */
static int make_target(const rules *r, rule *at, sv_error *error)
{
    const char **words = SV_NEW(r->pool, const char *, r->count + 7), **word = words;
    if (!words)
        return sv_fail_memory(error);
    *word++ = "make";
    *word++ = "-rs";
    *word++ = r->threads ? text_format(r->pool, "THREADS=--threads %d", r->threads) : "THREADS=";
    *word++ = r->force ? "FORCE=--force" : "FORCE=";
    *word++ = text_format(r->pool, TOOL_LOG "=$(CURDIR)/" SV_WORK_MARK "/%s.said", at->target);
    unlink(rules_said(r, at));
    for (const rule *source = r->rules; source < r->rules + r->count; source++)
        if (source->fresh && strstr(at->sources, source->target))
            *word++ = text_format(r->pool, "--old-file=%s", source->target);
    *word = at->target;
    const int status =
        process_run(&(process){r->folder, words, text_format(r->pool, "%s.part", at->target), at->log});
    if (status < 0)
        return sv_fail(error, "cannot run make: %s", strerror(errno));
    if (status == PROCESS_NOT_FOUND)
        return sv_fail(error, "cannot run make; install GNU Make");
    if (status)
        return sv_fail(error, "stopped at %s, for the cause above; the next run goes on from there",
                       rules_path(r, at->target));
    at->sum = at->product ? 0 : digest_of(made_path(r, at));
    return text_write(record_path(r, at), record_of(r, at), error);
}

int rules_make(rules *r, sv_error *error)
{
    return rules_make_through(r, r->rules[r->count - 1].target, error);
}

int rules_make_through(rules *r, const char *target, sv_error *error)
{
    if (rules_write(r, error))
        return -1;
    for (rule *at = r->rules, *last = find(r, target, strlen(target)); at <= last; at++) {
        if (!at->fresh && make_target(r, at, error))
            return -1;
        at->fresh = true;
    }
    return 0;
}
