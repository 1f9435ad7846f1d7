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
#define NV_UNROLL _Pragma("GCC unroll 16")
#else
#define NV_INLINE static __forceinline
#define NV_UNROLL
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
static const double NV_GAUSS_X[20] = {
    0.038772417506051, 0.116084070675255, 0.192697580701371,
    0.268152185007254, 0.341994090825758, 0.413779204371605,
    0.483075801686179, 0.549467125095128, 0.61255388966798,
    0.67195668461418, 0.727318255189927, 0.778305651426519,
    0.824612230833312, 0.865959503212259, 0.902098806968874,
    0.932812808278677, 0.957916819213792, 0.977259949983774,
    0.990726238699457, 0.998237709710559,
};
static const double NV_GAUSS_W[20] = {
    0.077505947978425, 0.077039818164248, 0.076110361900626,
    0.074723169057968, 0.072886582395804, 0.070611647391287,
    0.067912045815234, 0.064804013456601, 0.061306242492929,
    0.057439769099391, 0.053227846983937, 0.048695807635072,
    0.043870908185673, 0.038782167974472, 0.033460195282548,
    0.027937006980023, 0.022245849194167, 0.016421058381907,
    0.010498284531154, 0.004521277098536,
};

NV_INLINE uint64_t nv_bits(double x) { uint64_t b; memcpy(&b, &x, 8); return b; }
NV_INLINE double nv_double(uint64_t b) { double x; memcpy(&x, &b, 8); return x; }

/* Both arguments are evaluated first, so the choice compiles to a blend and not a jump. */
NV_INLINE double nv_pick(int condition, double yes, double no) { return condition ? yes : no; }

/* A NaN in x comes through; a NaN in the limit is ignored. */
NV_INLINE double nv_at_least(double x, double limit) { return x < limit ? limit : x; }
NV_INLINE double nv_at_most(double x, double limit) { return x > limit ? limit : x; }

/* Horner's rule on the even and odd terms apart, which halves the dependency chain. */
NV_INLINE double nv_polynomial(const double *c, int terms, double x)
{
    double square = x * x, even = c[terms - 2], odd = c[terms - 1];
    NV_UNROLL
    for (int i = terms - 4; i >= 0; i -= 2) {
        even = even * square + c[i];
        odd = odd * square + c[i + 1];
    }
    return even + odd * x;
}

/* e^x, with 0 below -708 and infinity above 709. */
NV_INLINE double nv_exp(double x)
{
    const double shift = 6755399441055744.0; /* 1.5 * 2^52: adding it rounds to an integer */
    double shifted = x * 1.4426950408889634 + shift, n = shifted - shift;
    double r = (x - n * 0.6931471803691238) - n * 1.9082149292705877e-10;
    double power = nv_double((nv_bits(shifted) + 1023) << 52);
    double value = (1 + (r + r * r * nv_polynomial(NV_EXP, 10, r))) * power;
    return nv_pick(x < -708, 0, nv_pick(x > 709, INFINITY, value));
}

/* log x for a positive, finite, normal x. Callers screen out everything else. */
NV_INLINE double nv_log(double x)
{
    const uint64_t root_half = 0x3fe6a09e667f3bcdULL, one = 0x3ff0000000000000ULL;
    uint64_t bits = nv_bits(x) + (one - root_half);
    double n = nv_double((bits >> 52) | 0x4330000000000000ULL) - (4503599627370496.0 + 1023);
    double f = nv_double((bits & 0x000fffffffffffffULL) + root_half) - 1;
    double s = f / (2 + f), square = s * s;
    double mantissa = f - s * (f - square * nv_polynomial(NV_LOG, 8, square));
    return n * 0.6931471803691238 + (mantissa + n * 1.9082149292705877e-10);
}

/* The Mills ratio (1 - Phi(u)) / phi(u) for u >= 0. */
NV_INLINE double nv_mills(double u)
{
    double r = 1 / (u + 4);
    return r * nv_polynomial(NV_MILLS, 24, 1 - 8 * r);
}

/* The u >= 0 with 1 - Phi(u) = tail, for tail in [1e-17, 0.5], to 2e-15 absolute. */
NV_INLINE double nv_probit(double tail)
{
    double s = sqrt(-2 * nv_log(tail));
    return s - nv_polynomial(NV_PROBIT, 24, (s - 3) / (s + 3));
}

#endif
