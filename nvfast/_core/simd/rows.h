/* Loops over a row: one number for each of the items that are solved side by side. */
#ifndef NVFAST_ROWS_H
#define NVFAST_ROWS_H

#include "vector.h"

#define NV_LANES 64

/* A vector that straddles two cache lines costs two loads, so each row starts on a line. */
#if defined(__GNUC__)
#define NV_ALIGNED __attribute__((aligned(64)))
#else
#define NV_ALIGNED
#endif
typedef double nv_row[NV_LANES] NV_ALIGNED;

/* The lanes that a Cython loop takes at a time. What is left over costs as much for each lane. */
#if defined(__AVX512F__)
#define NV_VECTOR 8
#else
#define NV_VECTOR 4
#endif

#define NV_EIGHT 1, 1, 1, 1, 1, 1, 1, 1
static const nv_row NV_EVERY_LANE = {
    NV_EIGHT, NV_EIGHT, NV_EIGHT, NV_EIGHT, NV_EIGHT, NV_EIGHT, NV_EIGHT, NV_EIGHT,
};

NV_INLINE void nv_copy_strided(double *to, int step, const double *source, int stride, int count)
{
    NV_UNROLL
    for (int j = 0; j < count; j++)
        to[j * step] = source[j * stride];
}

#undef NV_KIND
#define NV_KIND f64

#define NV_WHOLE_ROW NV_UNROLL for (int i = 0; i < NV_LANES; i += NV_WIDTH)
#define NV_FULL ((UINT64_C(1) << NV_WIDTH) - 1) /* nv_lanes of a mask that is all set */

NV_INLINE void nv_copy_row(double *row, const double *source)
{
    NV_WHOLE_ROW nv_store(row + i, nv_load(source + i));
}

NV_INLINE void nv_fill_row(double *row, double value)
{
    NV_WHOLE_ROW nv_store(row + i, value);
}

NV_INLINE int nv_all_within(const double *row, double low, double high)
{
    nv_mask held = nv_all(low) <= high;
    NV_WHOLE_ROW held &= (nv_load(row + i) >= low) & (nv_load(row + i) <= high);
    return nv_lanes(held) == NV_FULL;
}

NV_INLINE int nv_any_set(const double *row)
{
    nv_word bits = nv_bits(nv_all(0));
    NV_WHOLE_ROW bits |= nv_bits(nv_load(row + i));
    return nv_lanes(nv_from_bits(bits) != 0) != 0;
}

/* For flags, which are 0 or 1. */
NV_INLINE int nv_any_clear(const double *row)
{
    nv_word bits = nv_bits(nv_all(1));
    NV_WHOLE_ROW bits &= nv_bits(nv_load(row + i));
    return nv_lanes(nv_from_bits(bits) == 0) != 0;
}

/* A function of each lane from start to stop. The rows may be one and the same. The rest of the
 * vectors that hold those lanes is read and written too. A loop this short lets the processor
 * overlap several turns, which is why longer formulas are split at these functions.
 */
#define NV_ROW_FUNCTION(name, value) \
    static NV_FLAT NV_UNUSED void name(int start, int stop, const double *row, double *out) \
    { \
        for (int i = start & -NV_WIDTH; i < stop; i += NV_WIDTH) { \
            nv_real x = nv_load(row + i); \
            nv_store(out + i, value); \
        } \
    }
NV_ROW_FUNCTION(nv_density_row, nv_density(x))
NV_ROW_FUNCTION(nv_mills_row, nv_mills(nv_abs(x)))
NV_ROW_FUNCTION(nv_exp_row, nv_exp(x))
NV_ROW_FUNCTION(nv_log_row, nv_log(x))

static NV_FLAT NV_UNUSED void nv_score_row(
    int start, int stop, const double *cdf, const double *sf, double *out)
{
    for (int i = start & -NV_WIDTH; i < stop; i += NV_WIDTH)
        nv_store(out + i, nv_score(nv_load(cdf + i), nv_load(sf + i)));
}

/* The correction to the normal tail in Temme's expansion of the incomplete gamma function, given
 * 1 / a. Its coefficients follow the recurrence of Gil, Segura and Temme, even and odd ones apart.
 */
static NV_FLAT NV_UNUSED void nv_temme_row(
    int start, int stop, const double *inverse, const double *eta, double *out)
{
    for (int i = start & -NV_WIDTH; i < stop; i += NV_WIDTH) {
        nv_real r = nv_load(inverse + i), x = nv_load(eta + i), square = x * x;
        nv_real odd = nv_all(NV_TEMME[29]), even = nv_all(0.0), odd_sum = odd, even_sum = even;
        NV_UNROLL
        for (int n = 28; n > 0; n -= 2) {
            even = nv_mul_add(r * (double)(n + 1), even, NV_TEMME[n]);
            odd = nv_mul_add(r * (double)n, odd, NV_TEMME[n - 1]);
            even_sum = nv_mul_add(even_sum, square, even);
            odd_sum = nv_mul_add(odd_sum, square, odd);
        }
        nv_store(out + i, nv_mul_add(even_sum, x, odd_sum));
    }
}

#undef NV_KIND
#define NV_KIND scalar

#endif
