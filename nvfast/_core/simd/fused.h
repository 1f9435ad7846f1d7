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

/* `risk` is an aversion or an alpha. `low` and `high` are prices, and a held price is both. */
enum {
    NV_IN_a, NV_IN_b, NV_IN_mean, NV_IN_std, NV_IN_risk, NV_IN_cost, NV_IN_salvage, NV_IN_penalty,
    NV_IN_backorders, NV_IN_premium, NV_IN_low, NV_IN_high, NV_IN_argument, NV_INPUTS
};

typedef struct {
    /* Each is filled up to a whole vector of floats. `high` is NULL for the curve's default. */
    const double *row[NV_INPUTS];
    int count, is_held;
} nv_inputs;

typedef struct {
    nv_row value[4];                     /* in the order of the operation's outputs */
    uint64_t settled, at_low, at_high;   /* a bit for each lane */
} nv_outputs;

#define NV_PADDING (int)(sizeof(nv_real_f32) / sizeof(float))
#define NV_EACH_VECTOR for (int i = 0; i < count; i += NV_WIDTH)
#define NV_EACH_MOVING NV_EACH_VECTOR if (moving >> i & NV_FULL)
#define NV_IN(name) nv_load(in->row[NV_IN_##name] + i)
#define NV_MODERATE(x) (((x) > 1e-60) & ((x) < 1e60)) /* so products of a few are safe */

#undef NV_KIND
#define NV_KIND f32
#include "newton_step.h"
#include "newton_start.h"
#undef NV_KIND
#define NV_KIND f64
#include "newton_step.h"
#include "newton.h"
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
