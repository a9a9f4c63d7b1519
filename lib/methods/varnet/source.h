/* Cuts patches out of a series, for a model. */
#ifndef SV_METHODS_VARNET_SOURCE_H
#define SV_METHODS_VARNET_SOURCE_H

#include "assim/tiling.h"
#include "methods/varnet/dynamics.h"
#include "methods/varnet/patch.h"

enum { SV_USUAL_TILE = 128 };

typedef struct {
    int tile; /* cells along the side of a tile, at most */
    int hop;  /* steps from one window to the next; 0 for the usual */
} sv_windows;

/* The usual hop for members, whose windows map so many steps. */
static inline int sv_members_hop(int steps)
{
    return SV_MIN(3, SV_MAX(steps - 2, 1));
}

typedef struct {
    sv_pool pool;
    const sv_varnet *model;
    sv_series *series;
    sv_stage *stage;     /* the series' own */
    sv_domain domain;    /* in the solver's units */
    sv_domain part;      /* of it, the stage's box */
    double length, time; /* those units, in the stream's */
    bool within_model;   /* the stream's grid is a part of the model's, */
    sv_box origin;       /* which lies here */
    bool overruled;      /* the model's mean gives way to a background */
} sv_source;

/* For a stream that suits the model; the model's mean and scales may still change. Free it after a failure
 * too. */
int sv_source_init(sv_source *source, const sv_varnet *model, sv_series *series, sv_error *error);
void sv_source_free(sv_source *source);

sv_solver_units sv_source_units(const sv_source *source);

/* Sets a tiling's series and layouts, for windows that map their central `mapped` steps, and plans it. */
int sv_source_tile(sv_source *source, sv_windows windows, int mapped, sv_tiling *tiling, sv_team *team,
                   sv_error *error);

/* The model's mean at a cell of the stream's grid. */
double sv_source_mean(const sv_source *source, int x, int y);

/* Each of these fills a placed patch, whose window is centred on step `centre`. Steps outside `known` have no
 * value. With a cache they may run on any thread. */

/* The truth or the background, about the model's mean. */
int sv_source_field(const sv_source *source, const char *name, long centre, sv_range known,
                    const sv_patch *patch, double *fields, sv_error *error);

/* obs and obs_sd. */
int sv_source_observations(const sv_source *source, long centre, sv_range known, sv_patch *patch,
                           sv_error *error);

/* Its `dynamic`, from the blocks that are solved. */
void sv_source_dynamic(const sv_source *source, const sv_block_maps *maps, long centre, sv_patch *patch);

/* The same for a stream that is mapped in order: it solves the blocks, and forgets earlier ones. */
int sv_source_solve_dynamic(const sv_source *source, sv_block_maps *maps, long centre, sv_patch *patch,
                            sv_team *team, sv_error *error);

/* Theta at the steps of step 2; beyond `known` it is that of the nearest step. */
int sv_source_theta(const sv_source *source, long centre, sv_range known, sv_patch *patch, sv_error *error);

#endif
