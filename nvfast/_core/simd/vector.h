/* The operations of scalar.h on vectors of doubles (f64) and of floats (f32).
 *
 * All that depends on an instruction set is in this file: SSE2, AVX2, AVX-512 or NEON, by the
 * vector extension of GCC and clang. For other compilers, or with NV_NO_VECTORS, a vector has one
 * lane.
 */
#ifndef NVFAST_VECTOR_H
#define NVFAST_VECTOR_H

#include "scalar.h"

/* Loads and stores need no alignment. nv_lanes gives a mask as one bit for each lane. */
#define NV_WIDTH (int)(sizeof(nv_real) / sizeof(nv_element))
#define nv_load(address) NV(nv_load)(address)
#define nv_store(address, x) NV(nv_store)(address, nv_all(x))
#define nv_lanes(mask) (uint64_t)NV(nv_lanes)(mask)

typedef double nv_element_f64;
typedef float nv_element_f32;

#if defined(NV_NO_VECTORS) || !defined(__GNUC__) || !(defined(__x86_64__) || defined(__aarch64__))

typedef double nv_real_f64;
typedef float nv_real_f32;
typedef int nv_mask_f64, nv_mask_f32;
typedef uint64_t nv_word_f64;
typedef uint32_t nv_word_f32;
#define nv_all_f64(x) ((double)(x))
#define nv_all_f32(x) ((float)(x))
#define nv_mul_add_f64 nv_mul_add_scalar
#define nv_mul_add_f32(a, b, c) ((a) * (b) + (c))
#define nv_sqrt_f64 sqrt
#define nv_sqrt_f32 sqrtf
#define nv_abs_f64 fabs
#define nv_abs_f32 fabsf
#define nv_bits_f64 nv_bits_scalar
#define nv_from_bits_f64 nv_from_bits_scalar
NV_INLINE uint32_t nv_bits_f32(float x) { uint32_t b; memcpy(&b, &x, 4); return b; }
NV_INLINE float nv_from_bits_f32(uint32_t b) { float x; memcpy(&x, &b, 4); return x; }
#define nv_pick_f64 nv_pick_scalar
#define nv_pick_f32 (float)nv_pick_scalar
#define nv_at_least_f64 nv_at_least_scalar
#define nv_at_least_f32 (float)nv_at_least_scalar
#define nv_at_most_f64 nv_at_most_scalar
#define nv_at_most_f32 (float)nv_at_most_scalar
#define nv_lanes_f64(mask) ((mask) != 0)
#define nv_lanes_f32(mask) ((mask) != 0)
NV_INLINE void nv_store_floats(float *to, double x) { *to = (float)x; }
NV_INLINE double nv_load_floats(const float *from) { return *from; }

#else

#if defined(__AVX512F__)
#define NV_BYTES 64
#define NV_X86(name) _mm512_##name
#elif defined(__AVX2__)
#define NV_BYTES 32
#define NV_X86(name) _mm256_##name
#elif defined(__x86_64__)
#define NV_BYTES 16
#define NV_X86(name) _mm_##name
#else
#define NV_BYTES 16
#endif

typedef double nv_real_f64 __attribute__((vector_size(NV_BYTES)));
typedef float nv_real_f32 __attribute__((vector_size(NV_BYTES)));
typedef float nv_half_f32 __attribute__((vector_size(NV_BYTES / 2)));
typedef __typeof__((nv_real_f64){0} < 0) nv_mask_f64;
typedef __typeof__((nv_real_f32){0} < 0) nv_mask_f32;
typedef uint64_t nv_word_f64 __attribute__((vector_size(NV_BYTES)));
typedef uint32_t nv_word_f32 __attribute__((vector_size(NV_BYTES)));
#define nv_all_f64(x) ((x) - (nv_real_f64){0})
#define nv_all_f32(x) ((x) - (nv_real_f32){0})
#define nv_bits_f64(x) ((nv_word_f64)(x))
#define nv_bits_f32(x) ((nv_word_f32)(x))
#define nv_from_bits_f64(bits) ((nv_real_f64)(bits))
#define nv_from_bits_f32(bits) ((nv_real_f32)(bits))
#define nv_abs_f64(x) nv_from_bits_f64(nv_bits_f64(x) & (uint64_t)INT64_MAX)
#define nv_abs_f32(x) nv_from_bits_f32(nv_bits_f32(x) & (uint32_t)INT32_MAX)

#if defined(__x86_64__)
#if defined(__AVX2__) || defined(__FMA__)
#include <immintrin.h>
#else
#include <emmintrin.h>
#endif
#if defined(__FMA__)
#define nv_mul_add_f64 NV_X86(fmadd_pd)
#define nv_mul_add_f32 NV_X86(fmadd_ps)
#else
#define nv_mul_add_f64(a, b, c) ((a) * (b) + (c))
#define nv_mul_add_f32(a, b, c) ((a) * (b) + (c))
#endif
#define nv_sqrt_f64 NV_X86(sqrt_pd)
#define nv_sqrt_f32 NV_X86(sqrt_ps)
#define nv_at_least_f64(x, limit) NV_X86(max_pd)(limit, x)
#define nv_at_least_f32(x, limit) NV_X86(max_ps)(limit, x)
#define nv_at_most_f64(x, limit) NV_X86(min_pd)(limit, x)
#define nv_at_most_f32(x, limit) NV_X86(min_ps)(limit, x)
#if NV_BYTES == 64
#define nv_lanes_f64(mask) _mm512_movepi64_mask((__m512i)(mask))
#define nv_lanes_f32(mask) _mm512_movepi32_mask((__m512i)(mask))
#else
#define nv_lanes_f64(mask) NV_X86(movemask_pd)((nv_real_f64)(mask))
#define nv_lanes_f32(mask) NV_X86(movemask_ps)((nv_real_f32)(mask))
#endif
#else
#include <arm_neon.h>
#define NV_F64(x) ((float64x2_t)(x))
#define NV_F32(x) ((float32x4_t)(x))
#define nv_mul_add_f64(a, b, c) ((nv_real_f64)vfmaq_f64(NV_F64(c), NV_F64(a), NV_F64(b)))
#define nv_mul_add_f32(a, b, c) ((nv_real_f32)vfmaq_f32(NV_F32(c), NV_F32(a), NV_F32(b)))
#define nv_sqrt_f64(x) ((nv_real_f64)vsqrtq_f64(NV_F64(x)))
#define nv_sqrt_f32(x) ((nv_real_f32)vsqrtq_f32(NV_F32(x)))
#define nv_lanes_f64(mask) vaddvq_u64((uint64x2_t)(mask) & (uint64x2_t){1, 2})
#define nv_lanes_f32(mask) vaddvq_u32((uint32x4_t)(mask) & (uint32x4_t){1, 2, 4, 8})
#endif

#if NV_BYTES == 32
#define NV_BLEND(suffix, real, word) NV_X86(blendv_##suffix)(no, yes, (real)mask)
#else
#define NV_BLEND(suffix, real, word) (real)(((word)mask & (word)yes) | (~(word)mask & (word)no))
#endif
NV_INLINE nv_real_f64 nv_pick_f64(nv_mask_f64 mask, nv_real_f64 yes, nv_real_f64 no)
{
    return NV_BLEND(pd, nv_real_f64, nv_word_f64);
}
NV_INLINE nv_real_f32 nv_pick_f32(nv_mask_f32 mask, nv_real_f32 yes, nv_real_f32 no)
{
    return NV_BLEND(ps, nv_real_f32, nv_word_f32);
}

#if !defined(__x86_64__) /* NEON's own maximum treats a NaN otherwise */
#define NV_LIMITS(kind) \
    NV_INLINE nv_real_##kind nv_at_least_##kind(nv_real_##kind x, nv_real_##kind limit) \
    { return nv_pick_##kind(x < limit, limit, x); } \
    NV_INLINE nv_real_##kind nv_at_most_##kind(nv_real_##kind x, nv_real_##kind limit) \
    { return nv_pick_##kind(x > limit, limit, x); }
NV_LIMITS(f64)
NV_LIMITS(f32)
#endif

/* An f64 vector to and from as many floats. */
NV_INLINE void nv_store_floats(float *to, nv_real_f64 x)
{
    nv_half_f32 half = __builtin_convertvector(x, nv_half_f32);
    memcpy(to, &half, sizeof half);
}
NV_INLINE nv_real_f64 nv_load_floats(const float *from)
{
    nv_half_f32 half;
    memcpy(&half, from, sizeof half);
#if NV_BYTES > 16 /* GCC 12 splits the general conversion in two */
    return NV_X86(cvtps_pd)(half);
#else
    return __builtin_convertvector(half, nv_real_f64);
#endif
}

#endif

#define NV_MEMORY(kind) \
    NV_INLINE nv_real_##kind nv_load_##kind(const nv_element_##kind *from) \
    { nv_real_##kind x; memcpy(&x, from, sizeof x); return x; } \
    NV_INLINE void nv_store_##kind(nv_element_##kind *to, nv_real_##kind x) \
    { memcpy(to, &x, sizeof x); }
NV_MEMORY(f64)
NV_MEMORY(f32)

#undef NV_KIND
#define NV_KIND f32
#include "elementary.h"
#undef NV_KIND
#define NV_KIND f64
#include "elementary.h"
#undef NV_KIND
#define NV_KIND scalar

#endif
