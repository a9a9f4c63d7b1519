/* The variables that a map and an ensemble add to a stream (docs/format.md). */
#ifndef SV_ASSIM_OUTPUTS_H
#define SV_ASSIM_OUTPUTS_H

#include "assim/series.h"

/* How a stream was mapped, for condsim to follow. */
#define SV_METHOD_ATTRIBUTE "infer_method"
#define SV_WINDOW_ATTRIBUTE "infer_window"
#define SV_LEAD_ATTRIBUTE "infer_lead"
#define SV_SCALED_ATTRIBUTE "infer_spread" /* is there if `sd` is scaled by withheld observations */

typedef struct {
    enum { SV_BACKGROUND_DROPPED, SV_BACKGROUND_KEPT, SV_BACKGROUND_ADDED } background;
    bool sd;
    bool exact;       /* the fields have the type of obs, and else float32 */
    bool posterior;   /* the titles call them the posterior's */
    int window, lead; /* the observed steps behind each map, or 0; and -1 for a map without a lead */
} sv_outputs;

/* Declares `estimate` and the others in the units of obs, and drops what an earlier map has left. */
int sv_outputs_declare(sv_stage *stage, sv_outputs outputs, sv_error *error);

/* The variable `dropped`: the observations that the guard has taken out. */
int sv_dropped_declare(sv_header *out, sv_error *error);
int sv_dropped_put(sv_series *series, long t, sv_error *error);

/* Sets `value` to the window or the lead that infer noted under this attribute, if it did. */
int sv_outputs_steps(const sv_header *header, const char *attribute, int *value, sv_error *error);

/* Notes that the spread has this one factor, and is not scaled. */
int sv_outputs_fix_spread(sv_header *out, double factor, sv_error *error);

/* Declares `members` and `sd` in the units of the variable `centre`, or of obs if the stream lacks it. */
int sv_ensemble_declare(sv_header *out, int count, const char *centre, sv_error *error);

/* Puts members = centre + spread * perturbations, from perturbations [ny][nx][count], and their sample
 * standard deviation; one member's is its distance from the centre. `centre` names a variable, and is zero if
 * absent. Where `spread` is NAN, the perturbations are scaled to the input's sd instead. */
int sv_ensemble_put(sv_stage *stage, long t, const sv_domain *domain, const char *centre, double spread,
                    double *perturbations, sv_error *error);

#endif
