/* What a run leaves for the next, so that its final steps stay as they are.
 *
 * A run that has made its map writes the ledger `series`. A later one whose inputs differ renames that and
 * the files that it lists to earlier-*, and makes the new map from those. They stay until a newer map is
 * whole, so after a kill the next run starts from the same place. */
#ifndef TOOLS_SPDEVAR_LEDGER_H
#define TOOLS_SPDEVAR_LEDGER_H

#include "spdevar/rules.h"

enum { KEPT_MAP, KEPT_RESULT, KEPT_MODEL, KEPT_FILES };
extern const char *const kept_names[KEPT_FILES];

typedef struct {
    double time, count; /* of the cells with an observation */
    uint64_t sum;       /* of what the inputs hold for it */
} ledger_step;

/* {0} is none. */
typedef struct {
    uint64_t asked;                 /* a checksum of the options and the tools */
    uint64_t made;                  /* of the method, the model, the grid and the static fields */
    uint64_t learned;               /* the key of the rule that learned model.svt, or 0 */
    uint64_t sums[KEPT_FILES];      /* of those files; 0 for one that is not used */
    const char *grid, *transform;   /* as chosen; "" for none */
    long count, final_steps, issue; /* the last is the last step with an observation */
    long kept; /* steps that it has from an earlier map; with none, the period is mapped whole */
    ledger_step *steps;
} ledger;

/* That of the last map that was made, or of the one that it was made from. */
typedef enum { LATEST, EARLIER } generation;

ledger ledger_read(const rules *r, generation which);
int ledger_write(const rules *r, const ledger *latest, sv_error *error);

/* Whether they tell of the same inputs, mapped in the same way. */
bool ledger_agrees(const ledger *a, const ledger *b);

/* Makes the latest ledger the earlier one, and returns 1; or 0 if its files are not as it says. */
int ledger_retire(const rules *r, const ledger *latest, sv_error *error);

/* Returns 1 if the files of the earlier one are as it says, once any that a kill left behind have followed
 * it. */
int ledger_check(const rules *r, const ledger *earlier, sv_error *error);

#endif
