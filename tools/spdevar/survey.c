#include "spdevar/survey.h"

#include <fnmatch.h>
#include <math.h>

#include "base/checksum.h"
#include "base/sort.h"
#include "spdevar/text.h"
#include "stream/reader.h"

enum { THINNING = 7, SAMPLE_SIZE = THINNING * 8192, NO_GAP = 2 /* degrees */ };

/* The least and the greatest longitude, in 0..360, of the points in each degree. */
typedef struct {
    double least[360], most[360];
    bool seen[360];
} meridians;

static double value_at(const sv_array *array, size_t index)
{
    double value;
    sv_array_get(array, index, 1, &value);
    return value;
}

/* Of the arrays that match a shell's pattern. */
static uint64_t hash_frame(uint64_t sum, const sv_frame *frame, const char *pattern)
{
    for (const sv_array *a = frame->arrays; a < frame->arrays + frame->count; a++)
        if (fnmatch(pattern, a->name, FNM_EXTMATCH) == 0)
            sum = sv_checksum(sv_checksum_text(sum, a->name), a->data, a->count * a->type);
    return sum;
}

static uint64_t hash_at(uint64_t sum, const sv_axis *axis, long index)
{
    return sv_checksum(sum, &(long){lround(1e6 * sv_axis_at(axis, index))}, sizeof(long));
}

static void take_statics(survey *s, const sv_frame *statics)
{
    const sv_header *h = &s->header;
    const sv_array *mask = sv_frame_find(statics, "mask");
    s->lasting = sv_checksum_text(hash_frame(h->calendar, statics, "!(mask)"), s->values->units);
    for (long i = 0; i < h->x.count + h->y.count; i++)
        s->lasting =
            i < h->x.count ? hash_at(s->lasting, &h->x, i) : hash_at(s->lasting, &h->y, i - h->x.count);
    s->shared = sv_checksum_text(hash_frame(s->lasting, statics, "mask"), s->values->title);
    for (int i = 0; i < h->attribute_count; i++)
        s->shared = sv_checksum_text(s->shared, h->attributes[i].value);
    for (size_t cell = 0; cell < sv_header_cells(h); cell++)
        s->sea += !mask || value_at(mask, cell) > 0;
}

static void take_places(survey *s, const sv_frame *frame, meridians *m)
{
    const sv_array *x = sv_frame_find(frame, "points_x"), *y = sv_frame_find(frame, "points_y");
    for (size_t i = 0; x && y && i < x->count; i++) {
        const double east = fmod(value_at(x, i) + 1080, 360);
        const int degree = (int)east;
        m->least[degree] = m->seen[degree] ? fmin(m->least[degree], east) : east;
        m->most[degree] = fmax(m->most[degree], east);
        m->seen[degree] = true;
        s->box[2] = fmin(s->box[2], value_at(y, i));
        s->box[3] = fmax(s->box[3], value_at(y, i));
        s->by_longitude[degree]++;
        s->by_latitude[(int)fmin(fmax(value_at(y, i) + 90, 0), 179)]++;
        s->points++;
    }
}

/* The box runs round the globe from one side of the widest gap to the other, or all the way. */
static void enclose(survey *s, const meridians *m)
{
    double widest = -1;
    for (int before = 0; before < 360; before++) {
        int after = before + 1;
        while (m->seen[before] && !m->seen[after % 360])
            after++;
        const double gap = m->least[after % 360] + (after >= 360 ? 360 : 0) - m->most[before];
        if (m->seen[before] && gap > widest) {
            widest = gap;
            s->box[0] = m->least[after % 360] - (m->least[after % 360] >= 180 ? 360 : 0);
            s->box[1] = s->box[0] + 360 - gap;
        }
    }
    if (widest >= 0 && widest < NO_GAP) {
        s->box[0] = -180;
        s->box[1] = 180;
    }
}

/* Keeps one value in `stride`, which grows when the sample is full. */
static void take_value(survey *s, double value, long number)
{
    if (number % s->stride != 0)
        return;
    s->sample[s->sample_count++] = value;
    if (s->sample_count < SAMPLE_SIZE)
        return;
    s->sample_count /= THINNING;
    s->stride *= THINNING;
    for (long i = 0; i < s->sample_count; i++)
        s->sample[i] = s->sample[i * THINNING];
}

/* Returns the sum of their squares. */
static double take_values(survey *s, long t, const sv_array *array)
{
    double values[1024], squares = 0;
    for (size_t first = 0, count; (count = SV_MIN(array->count - first, (size_t)SV_COUNT(values)));
         first += count) {
        sv_array_get(array, first, count, values);
        for (const double *value = values; value < values + count; value++)
            if (!isnan(*value)) {
                take_value(s, *value, (long)(s->count + s->counts[t]++));
                squares += *value * *value;
            }
    }
    return squares;
}

static int take_steps(survey *s, sv_reader *reader, sv_frame *frame, sv_error *error)
{
    const sv_header *h = &s->header;
    meridians m = {0};
    double squares = 0;
    int status;
    s->box[2] = s->box[3] = NAN;
    for (long t = 0; (status = sv_reader_next(reader, frame, error)) > 0; t++) {
        squares += take_values(s, t, sv_frame_find(frame, s->values->name));
        s->count += s->counts[t];
        s->sums[t] = hash_frame(hash_at(0, &h->time, t), frame, "*");
        s->inputs[t] = hash_frame(0, frame, "@(checksum|covariate|background|obs_u|obs_v)");
        take_places(s, frame, &m);
    }
    qsort(s->sample, (size_t)s->sample_count, sizeof *s->sample, sv_ascending);
    s->rms = sqrt(squares / s->count);
    if (!s->values->gridded) {
        enclose(s, &m);
        return status;
    }
    for (int side = 0; side < 4; side++) {
        const sv_axis *axis = side < 2 ? &h->x : &h->y;
        s->box[side] = sv_axis_at(axis, side % 2 ? axis->count - 1 : 0);
    }
    return status;
}

static int take_all(survey *s, sv_reader *reader, sv_frame *frame, sv_error *error)
{
    sv_header *h = &s->header;
    if (!(s->values = sv_header_find(h, sv_header_find(h, "obs") ? "obs" : "points_value")) ||
        !s->values->per_step)
        return sv_fail(error, "%s: has no observations; remove it", sv_reader_name(reader));
    s->counts = SV_NEW(&h->pool, double, h->time.count);
    s->sample = SV_NEW(&h->pool, double, SAMPLE_SIZE);
    s->stride = 1;
    s->sums = SV_NEW(&h->pool, uint64_t, h->time.count);
    s->inputs = SV_NEW(&h->pool, uint64_t, h->time.count);
    if (h->pool.failed)
        return sv_fail_memory(error);
    take_statics(s, frame);
    sv_frame_free(frame);
    return take_steps(s, reader, frame, error);
}

int survey_read(survey *s, const char *path, sv_error *error)
{
    sv_frame frame = {0};
    sv_header_free(&s->header);
    *s = (survey){0};
    sv_reader *reader = sv_reader_open(path, &s->header, &frame, error);
    const int status = reader ? take_all(s, reader, &frame, error) : -1;
    sv_reader_free(reader);
    sv_frame_free(&frame);
    return status;
}

uint64_t survey_checksum(const survey *s, sv_range steps)
{
    return sv_checksum(s->shared, s->sums + steps.first, (size_t)sv_range_length(steps) * sizeof *s->sums);
}

const char *survey_date(const survey *s, long step, sv_pool *pool)
{
    const sv_header *h = &s->header;
    const int length = h->calendar != SV_CALENDAR_NONE && h->time.step >= 1 ? 10 : 64;
    return text_format(pool, "%.*s", length, sv_format_time(h->calendar, sv_axis_at(&h->time, step)).text);
}

const char *survey_dates(const survey *s, sv_range steps, sv_pool *pool)
{
    return text_format(pool, "%s..%s", survey_date(s, steps.first, pool), survey_date(s, steps.last, pool));
}

double survey_count(const survey *s, sv_range steps)
{
    double count = 0;
    for (long t = steps.first; t <= steps.last; t++)
        count += s->counts[t];
    return count;
}
