/* Vectors of sv_real, as wide as the instruction set of the *.simd.c file that includes this. */
#ifndef SV_NN_SIMD_H
#define SV_NN_SIMD_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "base/isa.h"
#include "nn/tensor.h"

#if SV_VECTOR_BYTES > 16 && !defined(SV_REAL_IS_DOUBLE)
#define MASKED_BYTES SV_VECTOR_BYTES
#include <immintrin.h>
#else
#define MASKED_BYTES 0
#endif

#define INLINE static inline __attribute__((always_inline))

/* Unrolling keeps arrays of vectors in registers. The builds that only check are spared its compile time. */
#if defined(SV_REAL_IS_DOUBLE) || (defined(__SANITIZE_ADDRESS__) && SV_VECTOR_BYTES == 16)
#define UNROLLED(loop) _Pragma("GCC unroll 1") for (loop)
#else
#define UNROLLED(loop) _Pragma("GCC unroll 16") for (loop)
#endif

typedef sv_real vector __attribute__((vector_size(SV_VECTOR_BYTES)));
typedef sv_real unaligned __attribute__((vector_size(SV_VECTOR_BYTES), aligned(sizeof(sv_real))));
typedef int32_t integers __attribute__((vector_size(SV_VECTOR_BYTES)));
typedef uint32_t naturals __attribute__((vector_size(SV_VECTOR_BYTES)));
enum { LANES = SV_VECTOR_BYTES / sizeof(sv_real) };

INLINE vector splat(sv_real value)
{
    return value - (vector){0};
}

#if MASKED_BYTES == 32
INLINE __m256i first_lanes(long count)
{
    return (__m256i)((integers){0, 1, 2, 3, 4, 5, 6, 7} < (int32_t)count);
}
#endif

/* The first min(count, LANES) values at `source`, then zeros. */
INLINE vector load(const sv_real *source, long count)
{
    if (count >= LANES)
        return *(const unaligned *)source;
#if MASKED_BYTES == 64
    return _mm512_maskz_loadu_ps((__mmask16)((1U << count) - 1), source);
#elif MASKED_BYTES == 32
    return _mm256_maskload_ps(source, first_lanes(count));
#else
    vector v = {0};
    memcpy(&v, source, (size_t)count * sizeof *source);
    return v;
#endif
}

INLINE void store(sv_real *target, long count, vector v)
{
    if (count >= LANES) {
        *(unaligned *)target = v;
        return;
    }
#if MASKED_BYTES == 64
    _mm512_mask_storeu_ps(target, (__mmask16)((1U << count) - 1), v);
#elif MASKED_BYTES == 32
    _mm256_maskstore_ps(target, first_lanes(count), v);
#else
    memcpy(target, &v, (size_t)count * sizeof *target);
#endif
}

/* Whole lines can be written past the caches, which spares reading them first. Rows are `pitch` apart. */
INLINE bool can_stream(const sv_real *first, long pitch)
{
    return MASKED_BYTES == 64 && (uintptr_t)first % SV_VECTOR_BYTES == 0 && pitch % LANES == 0;
}

INLINE void stream(sv_real *target, vector v)
{
#if MASKED_BYTES == 64
    _mm512_stream_ps(target, v);
#else
    *(unaligned *)target = v;
#endif
}

/* Before another thread may read them. */
INLINE void finish_streams(void)
{
#if MASKED_BYTES == 64
    _mm_sfence();
#endif
}

#ifndef SV_REAL_IS_DOUBLE
INLINE vector held(vector x, sv_real limit)
{
#if MASKED_BYTES == 64
    return _mm512_min_ps(splat(limit), _mm512_max_ps(splat(-limit), x));
#elif MASKED_BYTES == 32
    return _mm256_min_ps(splat(limit), _mm256_max_ps(splat(-limit), x));
#else
    integers high = x > limit, low = x < -limit;
    x = (vector)((high & (integers)splat(limit)) | (~high & (integers)x));
    return (vector)((low & (integers)splat(-limit)) | (~low & (integers)x));
#endif
}
#endif

/* exp(x) for x held within -limit .. limit, with limit below 87. NaN stays NaN. */
INLINE vector exponential(vector x, sv_real limit)
{
#ifdef SV_REAL_IS_DOUBLE
    for (int i = 0; i < LANES; i++)
        x[i] = exp(x[i] > limit ? limit : x[i] < -limit ? -limit : x[i]);
    return x;
#else
    x = held(x, limit);
    /* x = n log 2 + r. Adding 1.5 * 2^23 rounds n and leaves it in the low bits; log 2 is split in two, so
     * that its first part times n is exact. */
    vector shifted = x * (float)M_LOG2E + 0x1.8p23F, n = shifted - 0x1.8p23F;
    vector r = x - n * 0x1.63p-1F - n * (float)(M_LN2 - 0x1.63p-1);
    vector series = r * (1.0F / 720) + 1.0F / 120;
    series = ((((series * r + 1.0F / 24) * r + 1.0F / 6) * r + 0.5F) * r + 1) * r + 1;
#if MASKED_BYTES == 64
    return _mm512_scalef_ps(series, n);
#else
    return series * (vector)(((naturals)shifted + 127) << 23);
#endif
#endif
}

/* Saturating at exp(-20) keeps products of several gates clear of the slow subnormal numbers. */
INLINE vector sigmoid(vector x)
{
    return 1 / (1 + exponential(-x, 20));
}

INLINE vector tangent(vector x)
{
    return 2 * sigmoid(2 * x) - 1;
}

#endif
