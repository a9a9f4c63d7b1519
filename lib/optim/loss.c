#include "optim/loss.h"

#include <math.h>

double sv_loss_total(const sv_loss *loss)
{
    double total = 0;
    for (int i = 0; i < SV_LOSS_PARTS; i++)
        total += loss->parts[i];
    return total;
}

/* A part is expected to gain in proportion to its size, and what it departs from that is the noise. */
double sv_loss_lead(const sv_loss *loss, const sv_loss *rival)
{
    const double gain = sv_loss_total(rival) - sv_loss_total(loss);
    if (!isfinite(sv_loss_total(loss)))
        return -INFINITY;
    if (!isfinite(gain))
        return INFINITY;
    if (gain == 0)
        return 0;
    double size = 0, squares = 0, count = 0;
    for (int i = 0; i < SV_LOSS_PARTS; i++)
        size += fabs(rival->parts[i]) + fabs(loss->parts[i]);
    for (int i = 0; i < SV_LOSS_PARTS; i++) {
        const double share = (fabs(rival->parts[i]) + fabs(loss->parts[i])) / size;
        squares += pow(rival->parts[i] - loss->parts[i] - share * gain, 2);
        count += share > 0;
    }
    return gain / sqrt(squares * count / fmax(count - 1, 1));
}
