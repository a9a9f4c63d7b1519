#include "assim/spread/width.h"

#include <math.h>

int sv_width_add(void *width, long t, sv_error *error)
{
    sv_width *w = width;
    const size_t cells = sv_box_cells(sv_stage_box(w->stage));
    if (!w->values) {
        w->values = SV_NEW(&w->pool, double, cells);
        w->sums = SV_NEW(&w->pool, double, cells);
    }
    if (w->pool.failed)
        return sv_fail_memory(error);
    if (sv_stage_peek_box(w->stage, t, "sd", w->values, error))
        return -1;
    double squares = 0, count = 0;
    for (size_t cell = 0; cell < cells; cell++)
        if (!isnan(w->values[cell])) {
            w->sums[cell] += w->values[cell] * w->values[cell];
            squares += w->values[cell] * w->values[cell];
            count++;
        }
    w->steps++;
    w->most = fmax(w->most, squares / count);
    return 0;
}

/* One place may well vary several times as much as the whole, but not by more than half the whole's range. */
void sv_width_warn(const sv_width *width, const sv_job *job)
{
    const double enough = 100, far = 2;
    const struct sv_moments *m = &job->series.observed;
    if (width->steps == 0 || m->count < enough || m->high == m->low)
        return;
    double own = sqrt(m->squares / m->count - pow(m->sum / m->count, 2)), step = sqrt(width->most), place = 0;
    for (size_t cell = 0; cell < sv_box_cells(sv_stage_box(width->stage)); cell++)
        place = fmax(place, sqrt(width->sums[cell] / width->steps));
    if (step > far * own || place > (m->high - m->low) / 2)
        sv_job_note(
            job, NULL,
            "warning: sd reaches %.3g, but obs itself varies by only %.3g, so the error bars are too wide "
            "far from observations; check the units and the prior, or train with more --minutes or data",
            fmax(step, place), own);
}
