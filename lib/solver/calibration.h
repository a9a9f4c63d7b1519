/* The factors that make an ensemble's spread match the error of the map on the validation period. */
#ifndef SV_SOLVER_CALIBRATION_H
#define SV_SOLVER_CALIBRATION_H

#include "solver/training.h"

/* Maps excerpts of the period and draws members there, with the code that infer and condsim run, and sets
 * the model's two factors. Without a truth, the error is that on withheld steps, less their own noise. */
int sv_calibrate(const sv_term *term, sv_error *error);

#endif
