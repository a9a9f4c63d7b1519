/* The choices that shape the networks of a model (docs/neural.md). */
#ifndef SV_SOLVER_DESIGN_H
#define SV_SOLVER_DESIGN_H

#include "base/options.h"

/* What a model file can hold, by its attribute `method`. The first three are networks, which have a design.
 */
enum { SV_METHOD_TWO_STEP, SV_METHOD_4DVARNET, SV_METHOD_SPDE, SV_METHOD_GAUSS, SV_METHOD_FIT };
extern const char *const sv_method_names[];

/* Guided: the LSTM sees the terms of the gradient apart, and step 2 sees it preconditioned. Plain: it sees
 * the gradient alone, as in the paper. */
enum { SV_UPDATE_GUIDED, SV_UPDATE_PLAIN };

/* Where step 2 starts theta. Known is the stream's theta, which the solver then leaves as it is. */
enum { SV_FROM_ISOTROPIC, SV_FROM_DERIVATIVES, SV_FROM_MAPS, SV_FROM_STREAM, SV_FROM_KNOWN };

enum { SV_MOST_ITERATIONS = 100 };

typedef struct {
    int window;     /* steps; odd */
    int iterations; /* of the solver */
    int channels;   /* of its LSTM */
    int stride;     /* cells along the side of one of the LSTM's pixels */
} sv_solver_size;

typedef struct {
    int method, update;
    sv_solver_size first, second; /* step 1 and step 2 */
    int unet_channels, unet_levels;
    int theta_start;
    int order;  /* alpha / 2 - 1 */
    int scheme; /* an sv_scheme */
} sv_design;

/* What learns best on a CPU, and the published configuration for sea level. */
extern const sv_design sv_design_cpu, sv_design_paper;

/* All but the method, as a table of options, which both the command line and the model file go by. */
enum { SV_DESIGN_OPTIONS = 15 };
void sv_design_options(sv_design *design, sv_option options[SV_DESIGN_OPTIONS]);

int sv_design_check(const sv_design *design, sv_error *error);

static inline bool sv_has_step1(const sv_design *design)
{
    return design->method != SV_METHOD_SPDE;
}

static inline bool sv_has_step2(const sv_design *design)
{
    return design->method != SV_METHOD_4DVARNET;
}

static inline bool sv_reads_theta(const sv_design *design)
{
    return sv_has_step2(design) && design->theta_start >= SV_FROM_STREAM;
}

/* The steps that one application of the model reads; the central ones that step 1 is judged on; and
 * those that the model maps. */
static inline int sv_steps_read(const sv_design *design)
{
    return sv_has_step1(design) ? design->first.window : design->second.window;
}

static inline int sv_steps_judged(const sv_design *design)
{
    return design->first.window < 9 ? design->first.window : 9;
}

static inline int sv_steps_mapped(const sv_design *design)
{
    return sv_has_step2(design) ? design->second.window : sv_steps_judged(design);
}

static inline int sv_design_alpha(const sv_design *design)
{
    return 2 * (design->order + 1);
}

#endif
