#include "qg/fourier.h"

/* Rows a power of two apart would compete for the same lines of the cache. */
enum { PADDING = 4 };

sv_complex *sv_fourier_array(const sv_fourier *f, sv_pool *pool)
{
    return SV_NEW(pool, sv_complex, (long)(f->nx + PADDING) * (f->ny + PADDING));
}

/* Transforms `count` columns of `length` values, and writes them as rows. */
static fftwf_plan plan_columns(int length, int count, sv_complex *in, sv_complex *out, int sign)
{
    return fftwf_plan_many_dft(1, &length, count, (fftwf_complex *)in, NULL, count + PADDING, 1,
                               (fftwf_complex *)out, NULL, 1, length + PADDING, sign, FFTW_ESTIMATE);
}

int sv_fourier_init(sv_fourier *f, int nx, int ny, sv_error *error)
{
    sv_pool pool = {0};
    *f = (sv_fourier){.nx = nx, .ny = ny, .stride = nx + PADDING};
    sv_complex *in = sv_fourier_array(f, &pool), *out = sv_fourier_array(f, &pool);
    bool planned = in && out;
    for (int way = SV_TO_SPECTRUM; way <= SV_TO_FIELD && planned; way++) {
        int sign = way == SV_TO_SPECTRUM ? FFTW_FORWARD : FFTW_BACKWARD;
        f->along_y[way] = plan_columns(ny, nx, in, out, sign);
        f->along_x[way] = plan_columns(nx, ny, in, out, sign);
        planned = f->along_y[way] && f->along_x[way];
    }
    sv_pool_free(&pool);
    return planned ? 0 : sv_fail_memory(error);
}

void sv_fourier_free(sv_fourier *f)
{
    for (int way = SV_TO_SPECTRUM; way <= SV_TO_FIELD; way++) {
        fftwf_destroy_plan(f->along_y[way]);
        fftwf_destroy_plan(f->along_x[way]);
    }
    *f = (sv_fourier){0};
}

void sv_fourier_run(const sv_fourier *f, sv_direction direction, sv_complex *in, sv_complex *scratch,
                    sv_complex *out)
{
    fftwf_execute_dft(f->along_y[direction], (fftwf_complex *)in, (fftwf_complex *)scratch);
    fftwf_execute_dft(f->along_x[direction], (fftwf_complex *)scratch, (fftwf_complex *)out);
}
