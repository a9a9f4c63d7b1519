/* A stream's fields at a point, by linear interpolation in space and time. */
#ifndef SV_SCORE_INTERPOLATION_H
#define SV_SCORE_INTERPOLATION_H

#include <math.h>

#include "stream/stage.h"

/* A variable at the steps before, at and after one step. At an end of the series the same step serves twice.
 */
typedef struct {
    const sv_array *steps[3];
    double turn; /* of a direction; else 0 */
} sv_neighbours;

/* A map around step t. */
typedef struct {
    const sv_header *header;
    long t;
    sv_neighbours values, mask;
} sv_map_view;

/* The corners around a point that have a map. */
typedef struct {
    int count, steps[8];
    size_t cells[8];
    double weights[8];
} sv_corners;

/* A value, with the whole turns that bring it nearest to another if it is a direction. */
static inline double sv_near(double value, double other, double turn)
{
    return turn > 0 ? other + remainder(value - other, turn) : value;
}

/* The full turn of a stream's field, or 0 if that is no direction. */
double sv_turn_of(const sv_header *header);

/* A variable's values at a step that the stage holds, or NULL if it has no such variable. */
const sv_array *sv_held_array(const sv_stage *stage, long t, const char *name);
sv_neighbours sv_neighbours_of(const sv_stage *stage, long t, const char *name);

static inline double sv_value_at(const sv_array *array, size_t index)
{
    return array->type == SV_FLOAT32 ? ((const float *)array->data)[index]
                                     : ((const double *)array->data)[index];
}

/* The value in a cell of a grid of `cells`, which for an ensemble is its mean. */
static inline double sv_mean_at(const sv_array *array, size_t cells, size_t cell)
{
    size_t count = array->count / cells;
    double sum = 0;
    for (size_t m = 0; m < count; m++)
        sum += sv_value_at(array, m * cells + cell);
    return sum / (double)count;
}

/* Makes the stage hold steps t − 1 .. t + 1 and no earlier one, and views its variable `name` there. */
int sv_map_view_at(sv_map_view *view, sv_stage *stage, long t, const char *name, sv_error *error);

/* A longitude in the 360° that start at `west`; any other x as it is. */
double sv_east_of(double west, double x, bool geographic);

/* `place` is x, y and time. False if it is off the grid or the series. Beside land, the corners at sea share
 * the weight if they have half of it; otherwise there are none. */
bool sv_corners_find(const sv_map_view *view, const double place[3], sv_corners *corners);

/* Of the field that starts at `offset` in each step's array; NaN without corners. */
double sv_corners_interpolate(const sv_corners *corners, const sv_neighbours *field, size_t offset);

/* Of the map, or of the mean of an ensemble. */
double sv_corners_map(const sv_corners *corners, const sv_map_view *view);

#endif
