#include "grid/sample.h"

#include "base/memory.h"

static float inside(float at, int length)
{
    return SV_MIN(SV_MAX(at, 0), (float)(length - 1));
}

/* Appends the values around a place, which are at most 8, with weights that add up to `total`. */
static void add_corners(sv_sample *sample, const int lengths[3], const float at[3], float total)
{
    size_t *places = sample->places + sample->count, stride = 1;
    float *weights = sample->weights + sample->count;
    int count = 1;
    places[0] = 0;
    weights[0] = total;
    for (int axis = 0; axis < 3; stride *= (size_t)lengths[axis++]) {
        float place = inside(at[axis], lengths[axis]), share = place - (float)(int)place;
        for (int k = 0; k < count; k++) {
            places[k] += (size_t)place * stride;
            places[count + k] = places[k] + stride;
            weights[count + k] = weights[k] * share;
            weights[k] *= 1 - share;
        }
        count *= share > 0 ? 2 : 1;
    }
    sample->count += count;
}

void sv_sample_value(sv_sample *sample, const int lengths[3], const float at[3])
{
    sample->count = 0;
    add_corners(sample, lengths, at, 1);
}

void sv_sample_slope(sv_sample *sample, const int lengths[3], const float at[3], int axis, double spacing)
{
    float before[] = {at[0], at[1], at[2]}, after[] = {at[0], at[1], at[2]};
    before[axis] = inside(SV_MIN(at[axis] - 0.5F, (float)(lengths[axis] - 2)), lengths[axis]);
    after[axis] = inside(before[axis] + 1, lengths[axis]);
    sample->count = 0;
    add_corners(sample, lengths, before, (float)(-1 / spacing));
    add_corners(sample, lengths, after, (float)(1 / spacing));
}

double sv_sample_gather(const sv_sample *sample, const float *field)
{
    double sum = 0;
    for (int k = sample->count; k-- > 0;)
        sum += sample->weights[k] * field[sample->places[k]];
    return sum;
}

void sv_sample_scatter(const sv_sample *sample, double value, float *field)
{
    for (int k = sample->count; k-- > 0;)
        field[sample->places[k]] += (float)(sample->weights[k] * value);
}
