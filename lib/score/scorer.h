/* Scores a stream's map against its gridded truth or its points, one step at a time (docs/scores.md). */
#ifndef SV_SCORE_SCORER_H
#define SV_SCORE_SCORER_H

#include "base/team.h"
#include "grid/window.h"
#include "score/gaps.h"
#include "score/ledger.h"

/* The variable that says how sure the map is. */
typedef enum { SV_SPREAD_ANY = -1, SV_SPREAD_MEMBERS, SV_SPREAD_SD, SV_SPREAD_NONE } sv_spread_kind;
extern const char *const sv_spread_names[];

typedef enum { SV_BY_MONTH, SV_BY_SQUARE, SV_BY_GAP, SV_BY_LATITUDE, SV_GROUPINGS } sv_grouping_kind;
extern const char *const sv_grouping_names[];

typedef struct {
    const char *variable;   /* NULL: `estimate`, or without one the mean of `members` */
    const char *reference;  /* a variable, or "points"; NULL: `truth`, or without one the points */
    const char *time, *box; /* the part to score; NULL is all */
    sv_spread_kind spread;  /* SV_SPREAD_ANY: members, or else sd, but none for another variable */
    const char *versus, *versus_variable; /* the path of a map to compare with, or NULL; as `variable` */
    bool unobserved;                      /* score only the cells without `obs` */
    bool withheld; /* score infer's trial map, on the observations that it has not seen */
    bool plain_crps;
    int segment; /* the most steps in one transform */
    uint64_t seed;
    bool by[SV_GROUPINGS];
    int square;      /* the side of a square, in cells */
    bool map_points; /* points are gathered by square in any case */
} sv_scoring;

typedef struct {
    long count;          /* 0 if it was not asked for */
    sv_ledger **ledgers; /* NULL for a group that has met no value */
} sv_grouping;

/* Start from {0}. Callers may read the fields down to `power`. */
typedef struct {
    sv_range range;
    sv_window window;
    const sv_variable *variable, *reference;
    sv_spread_kind spread;
    sv_ensemble ensemble;          /* of 0 members unless the spread is theirs */
    sv_value_scores *value_scores; /* [ny][nx] of the window, for the last step; NULL for points */
    sv_tally step;                 /* their sum */
    sv_ledgers ledgers;
    sv_ledger *whole;
    sv_grouping groupings[SV_GROUPINGS];
    sv_axis squares_x, squares_y;   /* of their centres */
    const sv_power_spectrum *power; /* at the end; NULL if there is no spectrum */

    sv_pool pool;
    sv_stage *stage;
    sv_team *team;
    bool unobserved, withheld;
    int segment, square;
    float (*departures)[SV_SORT_LANES]; /* [workers][members] */
    struct sv_versus *versus;
    struct sv_points *points;
    sv_spectrum *spectrum, *month_spectrum;
    long month, month_end; /* the group in hand, and the step after its last */
    sv_gaps gaps;
} sv_scorer;

/* Prepares to score an open stage. */
int sv_scorer_open(sv_scorer *scorer, sv_stage *stage, const sv_scoring *settings, sv_team *team,
                   sv_error *error);
void sv_scorer_free(sv_scorer *scorer);

/* Scores step t. Call it for each step of `range`, in order. */
int sv_scorer_step(sv_scorer *scorer, long t, sv_error *error);

/* Checks the stream to its end and gives the scores, which point into the scorer. */
int sv_scorer_finish(sv_scorer *scorer, sv_scores *scores, sv_error *error);

/* Then the scores of a group; false if it has no value. */
bool sv_scorer_group(const sv_scorer *scorer, sv_grouping_kind kind, long group, sv_scores *scores);

/* For the scorer's parts. A stream's map `name` (NULL: `estimate`, or without one `members`), if it can be
 * compared with `reference`; `remedy` ends the message if it is absent. */
const sv_variable *sv_require_map(const sv_stage *stage, const char *name, const char *remedy,
                                  const sv_variable *reference, sv_error *error);

/* Counts a value whose nearest cell of the whole grid is `cell`. */
void sv_scorer_count(sv_scorer *scorer, size_t cell, const sv_entry *entry);

/* Prepares the resolved scales of a ledger that will have these steps: gives it a track, or opens a spectrum
 * if there can be one. The second takes them from a spectrum that has had its steps. */
int sv_scorer_open_spectrum(sv_scorer *scorer, sv_range steps, sv_ledger *ledger, sv_spectrum **spectrum,
                            sv_error *error);
int sv_scorer_resolve(const sv_spectrum *spectrum, sv_ledger *ledger, sv_error *error);

#endif
