/* The work folder and its Makefile.
 *
 * Dates cannot tell Make that an option has changed, nor that a newer file holds the same days as before. So
 * each target has a key, a checksum of its command and of all that it is made from. Once made, its key is
 * recorded with a digest of its bytes. One that no longer agrees with its record is removed, and Make is
 * told to leave the others alone. */
#ifndef TOOLS_SPDEVAR_RULES_H
#define TOOLS_SPDEVAR_RULES_H

#include <stdint.h>

#include "spdevar/text.h"

typedef struct {
    const char *target;
    const char *sources; /* earlier targets, with spaces between them */
    const char *note;    /* what it does, shown when it starts */
    const char *command; /* one line for bash, which prints the target */
    const char *product; /* or NULL: the path of a file that the command writes instead */
    uint64_t data;       /* unless 0, a checksum of what the command reads beyond its sources */
    /* Unless NULL, what stands for the command in the key. `data` then covers all that it uses of the
     * sources. */
    const char *identity;
    const char *log; /* or NULL: a file in the folder that takes its messages */

    /* Set by rules_add: */
    uint64_t key;
    bool fresh;
    uint64_t sum; /* the digest of what it has made, once it is fresh */
} rule;

typedef struct {
    sv_pool *pool;
    const char *folder;
    int threads; /* 0 for all */
    bool force;

    /* Set by rules_open: */
    uint64_t tools; /* a checksum of their bytes, and of any shoreline that the user has named */
    bool created;   /* the folder, by this run */
    int count;
    rule *rules;
} rules;

/* Creates the folder if need be, locks it until this process and its children have ended, and puts the tools
 * that stand beside this program first on the PATH. */
int rules_open(rules *r, sv_error *error);

/* Removes a folder that this run created and then had no use for. */
void rules_close(const rules *r);

const char *rules_path(const rules *r, const char *name);

/* A path beside the folder, as seen from within it, also if the folder is a link to another place. */
const char *rules_beside(const rules *r, const char *path);

/* The file with the messages of the run that made the target, if there were any. */
const char *rules_said(const rules *r, const rule *at);

/* Adds a rule, in place of any for the same target. */
int rules_add(rules *r, rule added, sv_error *error);

/* NULL if there is none for that target. */
const rule *rules_find(const rules *r, const char *target);

/* Whether an earlier run has left that target with this digest, and it is still sound. */
bool rules_left(const rules *r, const char *target, uint64_t digest);

/* Removes the files that match a shell's pattern and have no rule any more. */
void rules_sweep(const rules *r, const char *pattern);

int rules_write(const rules *r, sv_error *error);

/* Writes the Makefile, and brings every target up to date. */
int rules_make(rules *r, sv_error *error);

/* The same, but for the rules after that of `target`. */
int rules_make_through(rules *r, const char *target, sv_error *error);

#endif
