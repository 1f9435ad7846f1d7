/* One step of Newton's method on the margin and the normal score, for the kind NV_KIND.
 *
 * It is included once for floats and once for doubles. fused.h names the rows and the models.
 *
 * Nothing here has a unit, so a float cannot overflow on account of one. Money is counted in
 * overage costs C = c - v. Additive demand is counted in deviations, and multiplicative demand in
 * multiples of its mean. With the margin m, the net price is P = m + 1, and the price p = P + v.
 * W and L are the expected leftover and shortage, mu the expected sales, s their variance, S the
 * chance of selling out, k the penalty, and beta the share that is backordered. A is 2 lambda
 * times what profit loses for each unit that is left over.
 */
#ifndef NVFAST_NEWTON_STEP_H
#define NVFAST_NEWTON_STEP_H
#define nv_rows NV(nv_rows)
#define nv_partial NV(nv_partial)
#define nv_evaluate NV(nv_evaluate)
#define nv_step NV(nv_step)
#define NV_AT(name) nv_load(rows->name + i)
#endif

typedef struct {
    /* The item. */
    nv_element level[NV_LANES];  /* additive: mean demand at the cost */
    nv_element slope[NV_LANES];  /* additive: its fall for each unit of margin; or the elasticity */
    nv_element spread[NV_LANES]; /* multiplicative: the deviation of the noise, or of its log */
    nv_element square[NV_LANES]; /* lognormal: the noise's mean square */
    nv_element risk[NV_LANES];   /* A / P at the riskless price; or 1 / alpha */
    nv_element salvage[NV_LANES], penalty[NV_LANES], backorders[NV_LANES]; /* k = penalty - beta P */
    nv_element low[NV_LANES], high[NV_LANES], riskless[NV_LANES];          /* margins */
    /* The iterate, and what nv_evaluate finds there. */
    nv_element margin[NV_LANES], score[NV_LANES];
    nv_element density[NV_LANES], ratio[3][NV_LANES]; /* Mills ratios, one for each moment */
    nv_element z[NV_LANES];                           /* the stock factor */
    nv_element share[NV_LANES];                       /* the curve over its riskless value */
    /* What nv_step finds there. */
    nv_element rate[NV_LANES];              /* the derivative of z in the score */
    nv_element sf[NV_LANES], pdf[NV_LANES]; /* S, and its fall with the score */
    nv_element gain[NV_LANES];              /* mu + beta L */
    nv_element value[NV_LANES];             /* the objective after the step, over the scale before */
    nv_element target[NV_LANES], du[NV_LANES]; /* the next margin, and the step in the score */
} NV_ALIGNED nv_rows;

/* The special functions, in loops of their own so that the processor can overlap several turns. */
NV_INLINE void nv_evaluate(int model, nv_rows *rows, int count, uint64_t moving, int needs_share)
{
    NV_EACH_MOVING nv_store(rows->density + i, nv_density(NV_AT(score)));
    NV_EACH_MOVING nv_store(rows->ratio[0] + i, nv_mills(nv_abs(NV_AT(score))));
    if (model & NV_LOGNORMAL) {
        NV_EACH_MOVING
            nv_store(rows->z + i, nv_exp(NV_AT(spread) * (NV_AT(score) - 0.5f * NV_AT(spread))));
        for (int moment = 1; moment < (model & NV_AVERSE ? 3 : 2); moment++)
            NV_EACH_MOVING {
                nv_real shifted = NV_AT(score) - NV_CONSTANT(moment) * NV_AT(spread);
                nv_store(rows->ratio[moment] + i, nv_mills(nv_abs(shifted)));
            }
    }
    if (model & NV_ISOELASTIC && needs_share) {
        NV_EACH_MOVING {
            nv_real cost = 1 + NV_AT(salvage);
            nv_store(rows->share + i, nv_log((cost + NV_AT(margin)) / (cost + NV_AT(riskless))));
        }
        NV_EACH_MOVING nv_store(rows->share + i, nv_exp(-NV_AT(slope) * NV_AT(share)));
    }
}

/* whole * Phi(score), given that of the nearer tail. */
NV_INLINE nv_real nv_partial(nv_real near, nv_real whole, nv_real score)
{
    return nv_pick(score < 0, near, whole - near);
}

/* Returns the lanes that have converged: whose step is within the tolerance, and to a maximum. */
NV_INLINE nv_mask nv_step(int model, nv_rows *rows, int i, nv_element tolerance)
{
    const nv_real zero = nv_all(0), one = nv_all(1), u = NV_AT(score), m = NV_AT(margin), P = m + 1;
    nv_real pdf = NV_AT(density), near = pdf * NV_AT(ratio[0]), cdf = nv_partial(near, one, u);
    nv_real S = nv_partial(near, one, -u), z = u, rate = one, W, s = zero;

    /* The noise. */
    if (model & NV_LOGNORMAL) {
        z = NV_AT(z), rate = z * NV_AT(spread);
        nv_real first = nv_partial(z * pdf * NV_AT(ratio[1]), one, u - NV_AT(spread));
        W = nv_mul_add(z, cdf, -first);
        if (model & NV_AVERSE) {
            s = nv_partial(z * z * pdf * NV_AT(ratio[2]), NV_AT(square), u - 2 * NV_AT(spread));
            s = nv_mul_add(z, W - first, nv_mul_add(-W, W, s));
        }
    } else {
        W = nv_mul_add(u, cdf, pdf), s = nv_mul_add(W, u - W, cdf);
        if (model & NV_ISOELASTIC)
            rate = NV_AT(spread), z = nv_mul_add(rate, u, 1), W *= rate, s *= rate * rate;
    }
    if (model & NV_CVAR) /* the cdf over alpha, continued past 1 to keep the equations smooth */
        pdf *= NV_AT(risk), W *= NV_AT(risk), S = nv_mul_add(-cdf, NV_AT(risk), 1);

    /* Expected profit for each unit of scale: m mu - W - k L. */
    nv_real gain = z - W, profit = nv_mul_add(m, gain, -W), total = P, lost = one;
    if (model & NV_PENALTY) {
        nv_real L = (model & NV_ISOELASTIC ? one : zero) - gain, beta = NV_AT(backorders);
        nv_real k = nv_mul_add(-beta, P, NV_AT(penalty));
        gain += beta * L, profit -= k * L, total += k, lost -= beta;
    }

    /* The slope in the margin, and its derivatives in the margin and in z. For an isoelastic curve
     * it is multiplied by p over the curve, which makes it nearly straight. */
    nv_real b = NV_AT(slope), A = zero, A_slope = zero, p = one, equation, by_margin, by_z;
    if (model & NV_ISOELASTIC) {
        p = P + NV_AT(salvage);
        equation = nv_mul_add(p, gain, -b * profit), by_margin = (1 - b) * gain;
        by_z = nv_mul_add(S, nv_mul_add(p, lost, -b * total), b);
        if (model & NV_AVERSE) {
            nv_real spare = nv_mul_add(-b, P, p), weight = NV_AT(risk) * NV_AT(share);
            A = weight * P, A_slope = weight * spare / p;
            equation -= A * s * spare, by_margin -= s * nv_mul_add(A_slope, spare, A * (1 - b));
            by_z -= 2 * A * spare * S * W;
        }
    } else {
        nv_real demand = nv_mul_add(-b, m, NV_AT(level));
        profit = nv_mul_add(m, demand, profit);
        equation = nv_mul_add(-b, m, demand + gain), by_margin = -2 * b, by_z = S * lost;
        if (model & NV_AVERSE) {
            A_slope = NV_AT(risk), A = A_slope * P;
            equation -= A * s, by_margin -= A_slope * s, by_z = S * nv_mul_add(-2 * A, W, 1);
        }
    }

    /* The order's equation, (P + k) (1 - A W) - 1 / S = 0, is concave and falls. */
    nv_real kept = one, fall = pdf, drift = lost;
    if (model & NV_AVERSE) {
        kept = nv_mul_add(-A, W, 1), fall = nv_mul_add(total * A * rate, cdf * S * S, pdf);
        drift = nv_mul_add(-total * W, A_slope, kept), profit -= 0.5f * A * P * s;
    }
    nv_real by_order = nv_mul_add(total * S, kept, -1), reach = S / fall, by_score = by_z * rate;
    nv_real du = by_order * reach;
    drift *= S * reach; /* of the best score with the margin */

    /* The margin's equation along the best score. Where it does not fall, take a cautious step. */
    nv_real slope = nv_mul_add(by_score, drift, by_margin);
    nv_real cautious = nv_at_most(0.125f * by_margin, NV_CONSTANT(-1e-30));
    nv_real dm = -nv_mul_add(by_score, du, equation) / nv_at_most(slope, cautious);
    nv_real target = nv_clamp(m + nv_clamp(dm, -0.75f * m, m), NV_AT(low), NV_AT(high));
    dm = target - m, du = nv_mul_add(drift, dm, du);

    /* The step vanishes with S, so the order's equation itself must nearly hold too. */
    nv_mask converged = nv_at_least(nv_abs(du), 0.0625f * nv_abs(by_order)) <= tolerance;
    converged &= (nv_abs(dm) <= tolerance * m) & ((slope < cautious) | (dm == 0));
    if (NV_IS_DOUBLE) {
        equation = model & NV_ISOELASTIC ? equation / p : equation;
        profit = nv_mul_add(0.5f, nv_mul_add(equation, dm, by_order * rate * du), profit);
        nv_store(rows->value + i, profit), nv_store(rows->z + i, z);
    }
    if (NV_IS_DOUBLE || model & NV_PENALTY) {
        nv_store(rows->rate + i, rate), nv_store(rows->gain + i, gain);
        nv_store(rows->sf + i, S), nv_store(rows->pdf + i, pdf);
    }
    if (model & NV_CVAR) /* keep S positive */
        du = nv_pick(du * pdf > 0.625f * S, nv_at_most(0.25f * du, S), du);
    nv_store(rows->target + i, target), nv_store(rows->du + i, nv_clamp(du, -1.5f, 1.5f));
    return converged;
}
