/* The operations that the core is written in, and their form for one double.
 *
 * Each operation comes in three kinds: `scalar` here, and `f64` and `f32` vectors in vector.h. A
 * name without a suffix, such as nv_pick, means the kind that NV_KIND names where it is used. So a
 * formula is written once, and its file is included once for each kind. Every header leaves NV_KIND
 * as `scalar`, which is what Cython calls.
 *
 * Only IEEE operations are used, and no approximate reciprocal. So a lane of an f64 vector gets the
 * bits of a scalar, and all builds that have a fused multiply-add agree.
 */
#ifndef NVFAST_SCALAR_H
#define NVFAST_SCALAR_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "coefficients.h"

#if defined(__GNUC__)
#define NV_INLINE static inline __attribute__((always_inline))
#define NV_FLAT __attribute__((flatten, noinline))
#define NV_STAGE __attribute__((noinline)) void
#pragma GCC diagnostic ignored "-Wattributes" /* Cython calls such a function inline as well */
#define NV_UNUSED __attribute__((unused))
#define nv_prefetch(address) __builtin_prefetch(address, 0, 2)
#define nv_is_zero(x) (__builtin_constant_p(x) && (x) == 0)
#else
#define NV_INLINE static __forceinline
#define NV_FLAT
#define NV_STAGE void
#define NV_UNUSED
#define nv_prefetch(address)
#define nv_is_zero(x) 0
#endif

/* setup.py puts NV_FLAT on each Cython function that returns NV_LOOP, and NV_INDEPENDENT before
 * its loops over lanes. Clang takes GCC's pragma for unrolling too, but then leaves a loop in each
 * polynomial, and so vectorises nothing that calls one.
 */
#define NV_LOOP void
#if defined(__clang__)
#define NV_UNROLL _Pragma("clang loop unroll(full)")
#define NV_INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#pragma clang diagnostic ignored "-Wpass-failed"
#elif defined(__GNUC__)
#define NV_UNROLL _Pragma("GCC unroll 32")
#define NV_INDEPENDENT _Pragma("GCC ivdep")
#else
#define NV_UNROLL
#define NV_INDEPENDENT __pragma(loop(ivdep))
#endif

#if defined(__GNUC__) && defined(__x86_64__)
#define nv_has_avx2() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#define nv_has_avx512() (__builtin_cpu_supports("avx512f") && \
    __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
#else
#define nv_has_avx2() 0
#define nv_has_avx512() 0
#endif

#define NV_PASTE(name, kind) name##_##kind
#define NV_OF_KIND(name, kind) NV_PASTE(name, kind)
#define NV(name) NV_OF_KIND(name, NV_KIND)
#define NV_KIND scalar

/* The types: of a value, of one of its lanes, of a comparison's result, and of a value's bits.
 * Masks are joined with & and |. A constant that a float cannot hold exactly needs NV_CONSTANT.
 */
#define nv_real NV(nv_real)
#define nv_element NV(nv_element)
#define nv_mask NV(nv_mask)
#define nv_word NV(nv_word)
#define NV_CONSTANT(x) ((nv_element)(x))

/* An argument may be a number, which then stands in every lane. All of these are exact, or are
 * rounded once; but without the instruction, nv_mul_add rounds twice. The compiler fuses nothing
 * itself: see setup.py.
 */
#define nv_all(x) NV(nv_all)(x)
#define nv_mul_add(a, b, c) NV(nv_mul_add)(nv_all(a), nv_all(b), nv_all(c))
#define nv_sqrt(x) NV(nv_sqrt)(x)
#define nv_abs(x) NV(nv_abs)(x)
#define nv_not(mask) ((mask) == 0)
#define nv_bits(x) NV(nv_bits)(x)
#define nv_from_bits(bits) NV(nv_from_bits)(bits)
/* Both choices are evaluated first, so this is a blend and not a jump. */
#define nv_pick(mask, yes, no) NV(nv_pick)(mask, nv_all(yes), nv_all(no))
/* A NaN in x comes through; a NaN in the limit is ignored. */
#define nv_at_least(x, limit) NV(nv_at_least)(nv_all(x), nv_all(limit))
#define nv_at_most(x, limit) NV(nv_at_most)(nv_all(x), nv_all(limit))
#define nv_clamp(x, low, high) nv_at_least(nv_at_most(x, high), low)

typedef double nv_real_scalar, nv_element_scalar;
typedef int nv_mask_scalar;
typedef uint64_t nv_word_scalar;
#define nv_all_scalar(x) (x)
#if defined(__FMA__) || defined(__ARM_FEATURE_FMA)
#define nv_mul_add_scalar __builtin_fma
#else
#define nv_mul_add_scalar(a, b, c) ((a) * (b) + (c))
#endif
#define nv_sqrt_scalar sqrt
#define nv_abs_scalar fabs
NV_INLINE uint64_t nv_bits_scalar(double x) { uint64_t b; memcpy(&b, &x, 8); return b; }
NV_INLINE double nv_from_bits_scalar(uint64_t b) { double x; memcpy(&x, &b, 8); return x; }
NV_INLINE double nv_pick_scalar(int mask, double yes, double no) { return mask ? yes : no; }
NV_INLINE double nv_at_least_scalar(double x, double limit) { return x < limit ? limit : x; }
NV_INLINE double nv_at_most_scalar(double x, double limit) { return x > limit ? limit : x; }

/* A product that vanishes from the code where an inlined caller passes a literal zero. */
NV_INLINE double nv_sparse(double a, double b) { return nv_is_zero(a) || nv_is_zero(b) ? 0 : a * b; }

/* 1 / x within 2e-4, for first guesses: dividing is the slowest thing a vector unit does. */
NV_INLINE double nv_rough_inverse(double x)
{
    double r = nv_from_bits(0x7fde623822fc16e6ULL - nv_bits(x));
    r *= nv_mul_add(-x, r, 2);
    return r * nv_mul_add(-x, r, 2);
}

#include "elementary.h"

#endif
