/* The functions that take a bounded field to one that may have any value, and back (docs/transform.md). */
#ifndef SV_TRANSFORM_FUNCTION_H
#define SV_TRANSFORM_FUNCTION_H

typedef enum { SV_TO_LOG, SV_TO_SQRT, SV_TO_LOGIT, SV_TO_ANGLE } sv_function_kind;
extern const char *const sv_function_names[];

typedef struct {
    sv_function_kind kind;
    double low, high; /* the bounds; `high` is infinite for log and sqrt, and an angle turns from 0 to it */
} sv_function;

/* Of a value with the error `sd`, which may be NaN. One that is a little beyond a bound counts as lying on
 * it, and one that is far beyond gives NaN. An angle stays as it is. */
double sv_function_forward(sv_function f, double value, double sd);
double sv_function_back(sv_function f, double z);

/* The error of z from that of its value, and the reverse. */
double sv_function_forward_sd(sv_function f, double z, double sd);
double sv_function_back_sd(sv_function f, double z, double sd);

/* Of the value, if z is normal with this mean and sd. */
typedef struct {
    double sd, low, high; /* the last two end the central 90 % interval */
} sv_spread_of_value;
sv_spread_of_value sv_function_back_spread(sv_function f, double z, double sd);

#endif
