/* The first guess of a block: the map of qg. */
#ifndef SV_METHODS_VARNET_EDDY_GUESS_H
#define SV_METHODS_VARNET_EDDY_GUESS_H

#include "methods/varnet/eddy/model.h"

/* qg's usual options allow for all that real tracks hold besides eddies. Unless the model has tuned them, a
 * block whose observations prove much cleaner than that gets options that follow them more closely. */
int sv_eddy_guess(const sv_eddy_model *model, const sv_block *block, float *guess, sv_error *error);

#endif
