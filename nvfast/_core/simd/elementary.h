/* Elementary functions without a branch, for the kind NV_KIND. It is included once for each kind.
 *
 * A vector libm would do the same job, but it raises the glibc that wheels need, and rounds
 * differently in a batch and alone. The errors are those for doubles, and then for floats.
 * tests/core/test_simd.py holds each function to them.
 */
#ifndef NVFAST_ELEMENTARY_H
#define NVFAST_ELEMENTARY_H
#define nv_polynomial NV(nv_polynomial)
#define nv_reduced_exp NV(nv_reduced_exp)
#define nv_exp NV(nv_exp)
#define nv_expm1 NV(nv_expm1)
#define nv_log NV(nv_log)
#define nv_log_near_one NV(nv_log_near_one)
#define nv_density NV(nv_density)
#define nv_mills NV(nv_mills)
#define nv_probit NV(nv_probit)
#define nv_score NV(nv_score)

#define NV_IS_DOUBLE (sizeof(nv_element) == 8)
#define NV_EITHER(for_double, for_float) (NV_IS_DOUBLE ? (for_double) : (for_float))
#define NV_MANTISSA NV_EITHER(52, 23)
#define NV_BIAS NV_EITHER(1023, 127)
#define NV_TERMS(table) (int)(sizeof(table) / sizeof(double))
#define NV_SERIES(table, rough, x) \
    nv_polynomial(NV_EITHER(table, rough), NV_EITHER(NV_TERMS(table), NV_TERMS(rough)), x)
/* log 2 in two parts, the first so short that its product with an exponent is exact. */
#define NV_LOG_TWO_HIGH NV_CONSTANT(NV_EITHER(0.6931471803691238, 0.693359375))
#define NV_LOG_TWO_LOW NV_CONSTANT(NV_EITHER(1.9082149292705877e-10, -2.12194440e-4))
typedef uint64_t nv_integer_scalar, nv_integer_f64;
typedef uint32_t nv_integer_f32;
#define NV_INTEGER(x) ((NV(nv_integer))(x))
#endif

/* Horner's rule on the even and odd terms apart, which halves the dependency chain. */
NV_INLINE nv_real nv_polynomial(const double *c, int terms, nv_real x)
{
    nv_real square = x * x;
    nv_real even = nv_all(NV_CONSTANT(c[terms - 2])), odd = nv_all(NV_CONSTANT(c[terms - 1]));
    NV_UNROLL
    for (int i = terms - 4; i >= 0; i -= 2) {
        even = nv_mul_add(even, square, NV_CONSTANT(c[i]));
        odd = nv_mul_add(odd, square, NV_CONSTANT(c[i + 1]));
    }
    return nv_mul_add(odd, x, even);
}

/* e^x as power (1 + the result), where the power of two is exact. For |x| up to 708, or 87. */
NV_INLINE nv_real nv_reduced_exp(nv_real x, nv_real *power)
{
    const nv_element shift = 1.5 * (1ULL << NV_MANTISSA); /* adding it rounds to an integer */
    nv_real shifted = nv_mul_add(x, NV_CONSTANT(1.4426950408889634), shift), n = shifted - shift;
    nv_real r = nv_mul_add(n, -NV_LOG_TWO_LOW, nv_mul_add(n, -NV_LOG_TWO_HIGH, x));
    *power = nv_from_bits((nv_bits(shifted) + NV_BIAS) << NV_MANTISSA);
    return nv_mul_add(r * r, NV_SERIES(NV_EXP, NV_ROUGH_EXP, r), r);
}

/* e^x to 3e-16 or 6e-7, relative. It is 0 below -708 or -87, and infinite above 709 or 88. */
NV_INLINE nv_real nv_exp(nv_real x)
{
    nv_real power, rest = nv_reduced_exp(x, &power);
    rest = nv_pick(x > NV_EITHER(709, 88), INFINITY, nv_mul_add(rest, power, power));
    return nv_pick(x < NV_EITHER(-708, -87), 0, rest);
}

/* e^x - 1 to 5e-16 or 3e-6, relative, over the same range. */
NV_INLINE nv_real nv_expm1(nv_real x)
{
    nv_real power, rest = nv_reduced_exp(x, &power);
    rest = nv_pick(x > NV_EITHER(709, 88), INFINITY, nv_mul_add(rest, power, power - 1));
    return nv_pick(x < NV_EITHER(-708, -87), -1, rest);
}

/* log x to 3e-16 or 2e-6, relative, for a positive, finite, normal x. For doubles, zero gives
 * -709 and infinity 710.
 */
NV_INLINE nv_real nv_log(nv_real x)
{
    /* x = 2^n (1 + f), with 1 + f between the root of 1/2 and that of 2. */
    const NV(nv_integer) root_half = NV_INTEGER(NV_EITHER(0x3fe6a09e667f3bcdULL, 0x3f3504f3));
    const NV(nv_integer) unit = NV_INTEGER(1) << NV_MANTISSA, one = NV_BIAS * unit;
    nv_word bits = nv_bits(x) + (one - root_half);
    nv_real n = nv_from_bits((bits >> NV_MANTISSA) | (one + NV_MANTISSA * unit));
    nv_real f = nv_from_bits((bits & (unit - 1)) + root_half) - 1, s = f / (2 + f), square = s * s;
    n -= NV_CONSTANT(unit + NV_BIAS);
    f = nv_mul_add(-s, nv_mul_add(-square, NV_SERIES(NV_LOG, NV_ROUGH_LOG, square), f), f);
    return nv_mul_add(n, NV_LOG_TWO_HIGH, nv_mul_add(n, NV_LOG_TWO_LOW, f));
}

/* The same, given also x - 1, which near 1 holds the digits that x has lost. */
NV_INLINE nv_real nv_log_near_one(nv_real x, nv_real excess)
{
    return nv_log(x) + nv_pick(nv_abs(excess) < 0.5f, (excess - (x - 1)) * (2 - x), 0);
}

/* The standard normal density, to 1 + u^2 / 2 times the error of nv_exp. */
NV_INLINE nv_real nv_density(nv_real u)
{
    return NV_CONSTANT(0.3989422804014327) * nv_exp(-0.5f * u * u);
}

/* The Mills ratio (1 - Phi(u)) / phi(u), relative: to 1e-15 for u >= 0, or 6e-7 from 0 to 6. */
NV_INLINE nv_real nv_mills(nv_real u)
{
    nv_real r = 1 / (u + 4);
    return r * NV_SERIES(NV_MILLS, NV_ROUGH_MILLS, nv_mul_add(r, -8, 1));
}

/* The u >= 0 with 1 - Phi(u) = tail, absolute: to 3e-15 for a tail from 1e-17 to 1/2, or to 6e-3
 * for one from 1e-8.
 */
NV_INLINE nv_real nv_probit(nv_real tail)
{
    nv_real s = nv_sqrt(-2 * nv_log(tail));
    return s - NV_SERIES(NV_PROBIT, NV_ROUGH_PROBIT, (s - 3) / (s + 3));
}

/* The normal quantile of a probability, given also its complement. Smaller tails are cut off. */
NV_INLINE nv_real nv_score(nv_real cdf, nv_real sf)
{
    nv_real u = nv_abs(nv_probit(nv_at_least(nv_at_most(cdf, sf), NV_CONSTANT(1e-17))));
    return nv_pick(cdf < sf, -u, u);
}
