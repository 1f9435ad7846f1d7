/* Branch-free elementary functions that a compiler can spread across SIMD lanes.
 *
 * They are C because they reinterpret the bits of a double. A vector libm would do the same
 * job, but it raises the glibc that wheels need and rounds differently in a batch and alone.
 */
#ifndef NVFAST_VECMATH_H
#define NVFAST_VECMATH_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__)
#define NV_INLINE static inline __attribute__((always_inline))
#define NV_FLAT __attribute__((flatten, noinline))
#define NV_UNROLL _Pragma("GCC unroll 20")
#define nv_prefetch(address) __builtin_prefetch(address, 0, 2)
#else
#define NV_INLINE static __forceinline
#define NV_FLAT
#define NV_UNROLL
#define nv_prefetch(address)
#endif

/* setup.py puts NV_FLAT on a function of this type, and NV_INDEPENDENT before its loops over lanes.
 * The type cannot carry the attribute: Cython also uses it for pointers, where clang refuses one.
 */
#define NV_LOOP void
#if defined(__clang__)
#define NV_INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#pragma clang diagnostic ignored "-Wpass-failed"
#elif defined(__GNUC__)
#define NV_INDEPENDENT _Pragma("GCC ivdep")
#else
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

/* tools/coefficients.py derives these tables. */
static const double NV_EXP[10] = {
    0.5000000000000001, 0.16666666666666669, 0.041666666666624136,
    0.008333333333330063, 0.001388888891720967, 0.00019841269863050506,
    2.4801521302241082e-05, 2.7557268464831627e-06, 2.7620085455018414e-07,
    2.510038319586702e-08,
};
static const double NV_LOG[8] = {
    0.6666666666666666, 0.4000000000000088, 0.28571428570803253,
    0.22222222391794727, 0.18181795631498243, 0.15386240172447838,
    0.13268760562036724, 0.1308675766695207,
};
static const double NV_MILLS[24] = {
    1.8932190633084853, -1.523770910819983, 0.9704095548676185,
    -0.46754096299837045, 0.15139176231101523, -0.01890045086073445,
    -0.008722295247696894, 0.004087855669592027, 0.00033424436090694754,
    -0.000579269227909388, -4.781815834111735e-06, 8.809542096224811e-05,
    1.7911870822522725e-06, -1.4842471487746988e-05, -1.5664275229520689e-06,
    2.567381170594176e-06, 6.634658051244073e-07, -3.9896597010923747e-07,
    -1.9738931713497465e-07, 4.366327169416851e-08, 4.023625296905201e-08,
    -1.0471399141324068e-09, -4.225794749133924e-09, -3.744020186309987e-10,
};
static const double NV_PROBIT[24] = {
    0.7133796618213903, -0.8457401066676343, 0.3399127875999417,
    -0.2564587320124819, 0.15794447916583135, -0.13703009358468024,
    0.10194492272327893, -0.09288496449311329, 0.07422074920062358,
    -0.06928608401108899, 0.058029180831689814, -0.0549669480346122,
    0.047411155894367674, -0.04544644929240046, 0.04011913777776525,
    -0.037937211946023036, 0.03323651262171708, -0.036273304611517905,
    0.037488807202183096, -0.02182145557545267, 0.0018440454638861403,
    -0.0317775189362876, 0.0693934975399858, -0.04109918207415697,
};
static const double NV_TEMME[30] = {
    1.0, -0.3333333333333333, 0.08333333333333333,
    -0.014814814814814815, 0.0011574074074074073, 0.0003527336860670194,
    -0.0001787551440329218, 3.919263178522438e-05, -2.185448510679992e-06,
    -1.85406221071516e-06, 8.296711340953087e-07, -1.7665952736826078e-07,
    6.707853543401498e-09, 1.0261809784240309e-08, -4.382036018453353e-09,
    9.14769958223679e-10, -2.5514193994946248e-11, -5.830772132550426e-11,
    2.4361948020667415e-11, -5.0276692801141755e-12, 1.1004392031956135e-13,
    3.371763262400985e-13, -1.392388722418162e-13, 2.8534893807047445e-14,
    -5.139111834242572e-16, -1.9752288294349442e-15, 8.099521156704561e-16,
    -1.6522531216398162e-16, 2.5305430097478883e-18, 1.1686939738559576e-17,
};
static const double NV_GAUSS_X[48] = {
    0.00088114514472, 0.004636880650272, 0.011370025008113,
    0.021041590393104, 0.033593595860662, 0.048950596515563,
    0.06702024839387, 0.087693884583344, 0.11084717428674,
    0.136340872405036, 0.16402165769291, 0.19372305516601,
    0.225266437452436, 0.258462099156911, 0.293110397814198,
    0.329002954587121, 0.365923907496373, 0.403651209649314,
    0.441957964662372, 0.480613791246975, 0.519386208753025,
    0.558042035337628, 0.596348790350686, 0.634076092503627,
    0.670997045412879, 0.706889602185802, 0.741537900843089,
    0.774733562547564, 0.80627694483399, 0.83597834230709,
    0.863659127594964, 0.88915282571326, 0.912306115416656,
    0.93297975160613, 0.951049403484437, 0.966406404139338,
    0.978958409606896, 0.988629974991887, 0.995363119349729,
    0.99911885485528, 0.019855071751232, 0.101666761293187,
    0.237233795041836, 0.408282678752175, 0.591717321247825,
    0.762766204958164, 0.898333238706813, 0.980144928248768,
};
static const double NV_GAUSS_W[48] = {
    0.002260638549268, 0.005249142265577, 0.008210529190953,
    0.011122924597083, 0.013968503490012, 0.016730097641274,
    0.019391083987236, 0.021935454092837, 0.024347903817536,
    0.026613923491968, 0.028719884549696, 0.030653121246464,
    0.0324020067283, 0.033956022907617, 0.035305823695643,
    0.036443291197902, 0.037361584528984, 0.038055180950313,
    0.038519909082124, 0.038752973989212, 0.038752973989212,
    0.038519909082124, 0.038055180950313, 0.037361584528984,
    0.036443291197902, 0.035305823695643, 0.033956022907617,
    0.0324020067283, 0.030653121246464, 0.028719884549696,
    0.026613923491968, 0.024347903817536, 0.021935454092837,
    0.019391083987236, 0.016730097641274, 0.013968503490012,
    0.011122924597083, 0.008210529190953, 0.005249142265577,
    0.002260638549268, 0.050614268145189, 0.111190517226687,
    0.156853322938943, 0.181341891689181, 0.181341891689181,
    0.156853322938943, 0.111190517226687, 0.050614268145189,
};

NV_INLINE uint64_t nv_bits(double x) { uint64_t b; memcpy(&b, &x, 8); return b; }
NV_INLINE double nv_double(uint64_t b) { double x; memcpy(&x, &b, 8); return x; }

/* a b + c, fused where the instruction exists. The compiler fuses nothing itself: see setup.py. */
#if defined(__FMA__) || defined(__ARM_FEATURE_FMA)
#define nv_mul_add(a, b, c) __builtin_fma(a, b, c)
#else
#define nv_mul_add(a, b, c) ((a) * (b) + (c))
#endif

/* Both arguments are evaluated first, so the choice compiles to a blend and not a jump. */
NV_INLINE double nv_pick(int condition, double yes, double no) { return condition ? yes : no; }

/* A product that vanishes from the code where an inlined caller passes a literal zero. */
#if defined(__GNUC__)
#define nv_is_zero(x) (__builtin_constant_p(x) && (x) == 0)
#else
#define nv_is_zero(x) 0
#endif
NV_INLINE double nv_sparse(double a, double b) { return nv_is_zero(a) || nv_is_zero(b) ? 0 : a * b; }

/* A NaN in x comes through; a NaN in the limit is ignored. */
NV_INLINE double nv_at_least(double x, double limit) { return x < limit ? limit : x; }
NV_INLINE double nv_at_most(double x, double limit) { return x > limit ? limit : x; }

/* 1 / x within 2e-4, for first guesses: dividing is the slowest thing a vector unit does. */
NV_INLINE double nv_rough_inverse(double x)
{
    double r = nv_double(0x7fde623822fc16e6ULL - nv_bits(x));
    r *= nv_mul_add(-x, r, 2);
    return r * nv_mul_add(-x, r, 2);
}

/* Horner's rule on the even and odd terms apart, which halves the dependency chain. */
NV_INLINE double nv_polynomial(const double *c, int terms, double x)
{
    double square = x * x, even = c[terms - 2], odd = c[terms - 1];
    NV_UNROLL
    for (int i = terms - 4; i >= 0; i -= 2) {
        even = nv_mul_add(even, square, c[i]);
        odd = nv_mul_add(odd, square, c[i + 1]);
    }
    return nv_mul_add(odd, x, even);
}

/* e^x as power (1 + the result), where the power of two is exact. */
NV_INLINE double nv_reduced_exp(double x, double *power)
{
    const double shift = 6755399441055744.0; /* 1.5 * 2^52: adding it rounds to an integer */
    double shifted = nv_mul_add(x, 1.4426950408889634, shift), n = shifted - shift;
    double r = nv_mul_add(n, -1.9082149292705877e-10, nv_mul_add(n, -0.6931471803691238, x));
    *power = nv_double((nv_bits(shifted) + 1023) << 52);
    return nv_mul_add(r * r, nv_polynomial(NV_EXP, 10, r), r);
}

/* e^x, with 0 below -708 and infinity above 709. */
NV_INLINE double nv_exp(double x)
{
    double power, rest = nv_reduced_exp(x, &power);
    return nv_pick(x < -708, 0, nv_pick(x > 709, INFINITY, nv_mul_add(rest, power, power)));
}

NV_INLINE double nv_expm1(double x)
{
    double power, rest = nv_reduced_exp(x, &power);
    return nv_pick(x < -708, -1, nv_pick(x > 709, INFINITY, nv_mul_add(rest, power, power - 1)));
}

/* log x for a positive, finite, normal x. Zero gives -709, and infinity 710. */
NV_INLINE double nv_log(double x)
{
    const uint64_t root_half = 0x3fe6a09e667f3bcdULL, one = 0x3ff0000000000000ULL;
    uint64_t bits = nv_bits(x) + (one - root_half);
    double n = nv_double((bits >> 52) | 0x4330000000000000ULL) - (4503599627370496.0 + 1023);
    double f = nv_double((bits & 0x000fffffffffffffULL) + root_half) - 1;
    double s = f / (2 + f), square = s * s;
    double mantissa = nv_mul_add(-s, nv_mul_add(-square, nv_polynomial(NV_LOG, 8, square), f), f);
    return nv_mul_add(n, 0.6931471803691238, nv_mul_add(n, 1.9082149292705877e-10, mantissa));
}

/* log x, given also x - 1, which near 1 holds the digits that x has lost. */
NV_INLINE double nv_log_near_one(double x, double excess)
{
    return nv_log(x) + nv_pick(fabs(excess) < 0.5, (excess - (x - 1)) * (2 - x), 0);
}

/* The Mills ratio (1 - Phi(u)) / phi(u) for u >= 0. */
NV_INLINE double nv_mills(double u)
{
    double r = 1 / (u + 4);
    return r * nv_polynomial(NV_MILLS, 24, nv_mul_add(r, -8, 1));
}

/* The u >= 0 with 1 - Phi(u) = tail, for tail in [1e-17, 0.5], to 2e-15 absolute. */
NV_INLINE double nv_probit(double tail)
{
    double s = sqrt(-2 * nv_log(tail));
    return s - nv_polynomial(NV_PROBIT, 24, (s - 3) / (s + 3));
}

#endif
