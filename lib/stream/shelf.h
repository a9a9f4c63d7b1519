/* Where a stage puts the steps that it holds, once they outgrow its `room`: a temporary file. Only the
 * input's variables of fixed size go there, and their arrays then have no data. */
#ifndef SV_STREAM_SHELF_H
#define SV_STREAM_SHELF_H

#include "stream/stage.h"

/* Keeps the stage within its room. Step t stays in memory, and so does the next to be written. */
int sv_shelf_make_room(sv_stage *stage, long t, sv_error *error);

/* Brings a held step back into memory. */
int sv_shelf_fetch(sv_stage *stage, long t, sv_error *error);

/* Lets go of the oldest step. */
void sv_shelf_forget(sv_stage *stage);

/* Where an input variable of step t lies in the file. */
long sv_shelf_place(const sv_stage *stage, long t, const sv_variable *variable);

#endif
