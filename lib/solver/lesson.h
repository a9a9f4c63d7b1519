/* The loss of one step of the solver on sampled patches, and its gradient in that step's weights. Patches are
 * shared out among peers and threads, and their results are added in one fixed order. */
#ifndef SV_SOLVER_LESSON_H
#define SV_SOLVER_LESSON_H

#include "base/peers.h"
#include "solver/picker.h"

typedef struct sv_lesson sv_lesson;

/* Means over patches. The squared error is in the units of the field. */
typedef struct {
    double loss, squared_error;
} sv_marks;

/* For step 0 or 1, with `batch` patches in a gradient. It adds the step's weights to the model. */
sv_lesson *sv_lesson_new(sv_model *model, int step, const sv_picker *picker, int batch, sv_team *team,
                         const sv_peers *peers, sv_error *error);
void sv_lesson_free(sv_lesson *lesson);

/* Before a step's first epoch. If it is `fresh`, step 1 tunes its first guess, and step 2 sets the model's
 * anomaly_scale, and tau to suit the anomalies. A step 1 that moves on to real observations tunes the guess's
 * nugget again, since their errors are seldom what they claim. */
int sv_lesson_warm_up(sv_lesson *lesson, bool fresh, sv_error *error);

/* The mean gradient over batch `number`, each patch's being clipped, as adam.h lays it out; it belongs to the
 * lesson. */
sv_real *sv_lesson_gradient(sv_lesson *lesson, long number, sv_marks *marks, sv_error *error);

/* The marks on the first `count` patches of the validation period. */
int sv_lesson_validate(sv_lesson *lesson, int count, sv_marks *marks, sv_error *error);

#endif
