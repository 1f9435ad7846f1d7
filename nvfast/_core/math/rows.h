/* Loops over a whole row of lanes. They are C because Cython cannot ask for unrolling. */
#ifndef NVFAST_ROWS_H
#define NVFAST_ROWS_H

#include "vecmath.h"

#define NV_LANES 64

/* A vector that straddles two cache lines costs two loads, so each row starts on a line. */
#if defined(__GNUC__)
typedef double nv_row[NV_LANES] __attribute__((aligned(64)));
#else
typedef double nv_row[NV_LANES];
#endif

/* The lanes that a loop takes at a time. What is left over costs as much for each lane. */
#if defined(__AVX512F__)
#define NV_VECTOR 8
#else
#define NV_VECTOR 4
#endif

#define NV_EIGHT 1, 1, 1, 1, 1, 1, 1, 1
static const nv_row NV_EVERY_LANE = {
    NV_EIGHT, NV_EIGHT, NV_EIGHT, NV_EIGHT, NV_EIGHT, NV_EIGHT, NV_EIGHT, NV_EIGHT,
};

#if defined(__GNUC__) && !defined(__clang__)
#define NV_EACH_LANE NV_INDEPENDENT _Pragma("GCC unroll 8") for (int i = 0; i < NV_LANES; i++)
#else
#define NV_EACH_LANE NV_INDEPENDENT for (int i = 0; i < NV_LANES; i++)
#endif

NV_INLINE void nv_copy_row(double *row, const double *source) { NV_EACH_LANE row[i] = source[i]; }
NV_INLINE void nv_fill_row(double *row, double value) { NV_EACH_LANE row[i] = value; }

NV_INLINE void nv_copy_strided(double *to, int step, const double *source, int stride, int count)
{
    NV_UNROLL
    for (int j = 0; j < count; j++)
        to[j * step] = source[j * stride];
}

NV_INLINE int nv_all_within(const double *row, double low, double high)
{
    uint64_t held = ~(uint64_t)0;
    NV_EACH_LANE held &= -(uint64_t)(row[i] >= low) & -(uint64_t)(row[i] <= high);
    return held != 0;
}

NV_INLINE uint64_t nv_any_bits(const double *row)
{
    uint64_t bits = 0;
    NV_EACH_LANE bits |= nv_bits(row[i]);
    return bits;
}

NV_INLINE uint64_t nv_common_bits(const double *row)
{
    uint64_t bits = ~(uint64_t)0;
    NV_EACH_LANE bits &= nv_bits(row[i]);
    return bits;
}

#endif
