#include "sparse/panels.h"

#ifdef __SSE__
#include <xmmintrin.h>
#endif

typedef float real;
enum { LANES = SV_VECTOR_BYTES / sizeof(real), TILE = SV_VECTOR_BYTES == 64 ? 8 : 4, GROUP = 2 };

#include "sparse/panels_body.h"

/* The far entries of a factor underflow in single precision, and x86 is a hundred times slower on those. */
static void solve_flushing(const sv_panel *panels, long count, const void *values, sv_side side, int width,
                           void *x)
{
#ifdef __SSE__
    enum { SUBNORMALS_ARE_ZERO = 0x8040 };
    unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | SUBNORMALS_ARE_ZERO);
    solve(panels, count, values, side, width, x);
    _mm_setcsr(mode);
#else
    solve(panels, count, values, side, width, x);
#endif
}

const sv_panel_kernels SV_FOR_ISA(sv_single_panels) = {LANES, pack, solve_flushing};
