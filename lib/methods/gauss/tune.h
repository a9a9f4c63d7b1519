/* Tunes the baseline on a validation period: its background, scales and noise for the least squared error. */
#ifndef SV_METHODS_GAUSS_TUNE_H
#define SV_METHODS_GAUSS_TUNE_H

#include "assim/method.h"
#include "methods/gauss/prior.h"

/* Reads the job's stage to its end. Its epochs are the rounds of the search, each within a factor of the last
 * one's scales. The prior's climate belongs to the job. */
int sv_gauss_tune(sv_job *job, sv_gauss *prior, sv_error *error);

#endif
