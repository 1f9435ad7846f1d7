/* Fused kernels: the commonest models, from their inputs to a proved answer in one function.
 *
 * A kernel takes up to NV_LANES items, and says which of them it has settled. It settles an item
 * only if its numbers are moderate and its certificate holds; docs/methods.md derives those. The
 * general engine takes the rest. A lane's result does not depend on its neighbours.
 */
#ifndef NVFAST_FUSED_H
#define NVFAST_FUSED_H

#include "models.h"
#include "rows.h"

typedef struct {
    /* Each is filled up to a whole vector of floats. `high` is NULL for the curve's default. */
    const double *row[NV_INPUTS];
    int count, is_held;
    /* The rows that the next block will read and write, which may lie past the arrays' ends. */
    uintptr_t next[NV_INPUTS + 4];
    int next_count;
} nv_inputs;

typedef struct {
    nv_row value[4];                     /* in the order of the operation's outputs */
    uint64_t settled, at_low, at_high;   /* a bit for each lane */
} nv_outputs;

#define NV_PADDING (int)(sizeof(nv_real_f32) / sizeof(float))
#define NV_EACH_VECTOR for (int i = 0; i < count; i += NV_WIDTH)
#define NV_EACH_MOVING NV_EACH_VECTOR if (moving >> i & NV_FULL)
#define NV_IN(name) nv_load(in->row[NV_IN_##name] + i)
#define NV_LARGEST 1e6 /* of a ratio of two inputs, so that a float keeps some digits of each */
#define NV_MODERATE(x) (((x) > 1e-60) & ((x) < 1e60)) /* so products of a few are safe */

/* Fetch one lane's cache line of each next row. Done a line at a time in a kernel's longest loop,
 * the memory works while the processor does. Fetching whole rows at once would stall both.
 */
NV_INLINE void nv_fetch_next(const nv_inputs *in, int i)
{
    if (i % 8 == 0)
        for (int j = 0; j < in->next_count; j++)
            nv_prefetch((const void *)(in->next[j] + i * sizeof(double)));
}

#undef NV_KIND
#define NV_KIND f32
#include "newton_step.h"
#include "newton_start.h"
#undef NV_KIND
#define NV_KIND f64
#include "newton_step.h"

/* As much of a row as the kernels read for so many items. */
NV_INLINE void nv_fill_vectors(double *row, int count, double value)
{
    for (int i = 0; i < count; i += NV_PADDING) {
        NV_UNROLL for (int j = 0; j < NV_PADDING; j += NV_WIDTH) nv_store(row + i + j, value);
    }
}

/* What every kernel asks of an item. fusing.pxd relies on it to skip the call's own checks. */
NV_INLINE nv_mask nv_is_ordinary(int model, const nv_inputs *in, int i)
{
    nv_real cost = NV_IN(cost), C = cost - NV_IN(salvage);
    nv_mask holds = NV_MODERATE(C) & (cost < NV_LARGEST * C) & (C < NV_LARGEST * cost);
    holds &= NV_MODERATE(NV_IN(std)) & (NV_IN(b) >= 0) & (NV_IN(low) >= 0);
    holds &= nv_abs(NV_IN(a)) + nv_abs(NV_IN(mean)) + NV_IN(b) + NV_IN(low) < 1e200;
    if (model & NV_PENALTY) {
        holds &= (NV_IN(backorders) >= 0) & (NV_IN(backorders) <= 1) & (NV_IN(penalty) >= 0);
        holds &= (NV_IN(premium) >= 0) & (NV_IN(penalty) + NV_IN(premium) < NV_LARGEST * C);
    }
    return holds;
}

#include "newton.h"
#include "losses.h"
#include "closed_forms.h"
#undef NV_KIND
#define NV_KIND scalar

#define NV_CASE(model) case model: nv_newton(model, in, out); break;
#define NV_CASES(demand) \
    NV_CASE(demand) NV_CASE(demand | NV_AVERSE) NV_CASE(demand | NV_CVAR) NV_CASE(demand | NV_PENALTY)

/* The best price and order. */
static NV_FLAT NV_UNUSED void nv_solve(int model, const nv_inputs *in, nv_outputs *out)
{
    switch (model) {
        NV_CASES(0)
        NV_CASES(NV_ISOELASTIC)
        NV_CASES(NV_ISOELASTIC | NV_LOGNORMAL)
    default:
        out->settled = 0;
    }
}

#endif
