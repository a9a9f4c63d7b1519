/* Joins the variables of several streams, and deals points out to the steps of the maps. */
#ifndef TOOLS_SVT_MERGE_MERGE_H
#define TOOLS_SVT_MERGE_MERGE_H

#include "stream/stage.h"

/* Start from {0}. */
typedef struct {
    sv_header header;
    sv_frame statics, frame;
    sv_reader *reader;
    bool dealt;        /* it holds only points, on a time axis that is not the output's */
    long step;         /* the next to be read */
    sv_frame waiting;  /* points that have been read and belong to later steps */
    long read, placed; /* points */
} merge_input;

void merge_input_free(merge_input *input);

/* Fills the header and the static variables of `stage` from the open inputs. Of two variables with one name
 * the later stays, except that a cell is land if any mask says so. */
int merge_headers(merge_input *inputs, int count, sv_stage *stage, sv_error *error);

/* Puts the input's variables for step t of `time` into `frame`. */
int merge_step(merge_input *input, const sv_axis *time, long t, sv_frame *frame, sv_error *error);

/* Reads and checks the rest of the input. */
int merge_finish(merge_input *input, sv_error *error);

/* Copies the values of a variable from one frame to another. */
int merge_copy(const sv_frame *from, const sv_variable *variable, sv_frame *to, sv_error *error);

#endif
