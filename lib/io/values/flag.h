/* One of the states that a variable of flags tells apart. */
#ifndef SV_IO_VALUES_FLAG_H
#define SV_IO_VALUES_FLAG_H

#include <stdbool.h>
#include <stdint.h>

/* It is raised where the `bits` of a number, or all of it if they are 0, equal `value`. With a value of NaN,
 * any of the bits raises it. */
typedef struct {
    uint64_t bits;
    double value;
} sv_flag;

bool sv_flag_is_raised(sv_flag flag, double number);

/* The `bits` of a number; all of it if they are 0. */
double sv_bits_of(double number, uint64_t bits);

/* The bits of a whole number, which may be negative; 0 if it has too many. */
uint64_t sv_as_bits(double number);

#endif
