/* A model of any method, as read from its file. */
#ifndef SV_METHOD_TRAINED_H
#define SV_METHOD_TRAINED_H

#include "solver/map.h"
#include "spdevar.h"

/* Start from sv_untrained, which stands for exact interpolation under the stream's own prior. */
struct sv_trained {
    int method; /* -1 if there is no model */
    sv_header header;
    sv_frame statics;
    sv_model networks; /* if the method has them */
    double fit_spread; /* 1 unless the method is fit */
};

extern const sv_trained sv_untrained;

int sv_trained_load(sv_trained *model, const char *path, sv_error *error);
void sv_trained_clear(sv_trained *model);

static inline bool sv_trained_is_neural(const sv_trained *model)
{
    return model->method >= 0 && model->method <= SV_METHOD_SPDE;
}

/* Of the model's numbers. */
unsigned long sv_trained_checksum(const sv_trained *model);

typedef enum { SV_CONDITION_NEURAL, SV_CONDITION_EXACT, SV_CONDITION_NONE } sv_conditioning;

/* How to map or draw, where a method leaves a choice. Start from sv_manner_defaults. */
typedef struct {
    sv_exact exact;   /* its lead suits a neural model too */
    sv_tiling tiling; /* 0 for the usual tile and hop */
    int conditioning; /* an sv_conditioning; -1 for neural with a neural model, and else exact */
    double spread;    /* of members; NAN for the model's */
} sv_manner;

sv_manner sv_manner_defaults(void);

static inline int sv_manner_conditioning(const sv_manner *manner, const sv_trained *model)
{
    int usual = sv_trained_is_neural(model) ? SV_CONDITION_NEURAL : SV_CONDITION_EXACT;
    return manner->conditioning < 0 ? usual : manner->conditioning;
}

/* sv_infer and sv_condsim with those choices. `report` is filled if the solve is exact, and may be NULL. */
int sv_trained_map(sv_stage *stage, sv_trained *model, const sv_manner *manner, sv_team *team,
                   sv_exact_report *report, sv_error *error);
int sv_trained_draw(sv_stage *stage, sv_trained *model, const sv_manner *manner, sv_members members,
                    sv_team *team, sv_exact_report *report, sv_error *error);

#endif
