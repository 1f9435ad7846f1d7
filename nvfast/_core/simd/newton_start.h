/* Newton's method in single precision, which has twice the lanes and shorter polynomials.
 *
 * It only proposes a point, but for one test at its start that leaves ample room for rounding.
 */
#define NV_ROUGH_STEPS 10
#define NV_ROUGH_TOLERANCE 7e-4f /* a step this small leaves an error near that of a float */

/* A Newton step in F on the order's equation, with W / deviation = F (0.36 + 0.87 F). */
NV_INLINE nv_real nv_better_level(int model, const nv_rows *rows, int i, nv_real cdf, nv_real P)
{
    nv_real weight = P * (model & NV_ISOELASTIC ? NV_AT(risk) * NV_AT(spread) : NV_AT(risk));
    nv_real kept = nv_at_least(nv_mul_add(-weight * cdf, nv_mul_add(0.87f, cdf, 0.36f), 1), 0);
    nv_real sf = 1 - cdf, fall = nv_mul_add(sf * weight, nv_mul_add(1.74f, cdf, 0.36f), kept);
    return nv_at_least(cdf + nv_mul_add(P * sf, kept, -1) / (P * fall), 0.3f * cdf);
}

/* From the critical ratio at the riskless price, and quadratic fits to the normal's losses. */
NV_INLINE void nv_guess(int model, nv_rows *rows, int count)
{
    NV_EACH_VECTOR { /* until the last loop, the row of scores holds their cdf */
        nv_real P = NV_AT(riskless) + 1, total = P;
        if (model & NV_PENALTY)
            total += nv_mul_add(-NV_AT(backorders), P, NV_AT(penalty));
        nv_real cdf = 1 - 1 / total;
        if (model & NV_AVERSE)
            cdf = nv_better_level(model, rows, i, cdf, P);
        nv_store(rows->margin + i, NV_AT(riskless));
        nv_store(rows->score + i, model & NV_CVAR ? cdf / NV_AT(risk) : cdf);
    }
    if (model == NV_AVERSE)
        NV_EACH_VECTOR {
            nv_real cdf = NV_AT(score), L = (1 - cdf) * nv_mul_add(-0.87f, cdf, 1.23f);
            nv_real risk = NV_AT(risk) * cdf * nv_mul_add(0.64f, cdf, 0.36f);
            nv_real m = (NV_AT(level) - L - risk) / nv_mul_add(2, NV_AT(slope), risk);
            m = nv_clamp(nv_at_least(m, 0.5f * NV_AT(riskless)), NV_AT(low), NV_AT(high));
            nv_store(rows->margin + i, m);
        }
    if (model & NV_AVERSE)
        NV_EACH_VECTOR
            nv_store(rows->score + i, nv_better_level(model, rows, i, NV_AT(score), NV_AT(margin) + 1));
    NV_EACH_VECTOR { /* a little below the critical ratio, where nv_starts_well needs it to be */
        nv_real u = nv_score(NV_AT(score), 1 - NV_AT(score));
        nv_store(rows->score + i, model & NV_PENALTY && model & NV_ISOELASTIC ? u - 0.02f : u);
    }
}

/* With a penalty, whether every stationary price of an isoelastic curve is a maximum.
 *
 * The test is at the riskless price, and at any score up to its best one. It leaves 1% to spare,
 * and keeps to sales and scores at which floats are good to 1e-4.
 */
NV_INLINE nv_mask nv_starts_well(const nv_rows *rows, int i)
{
    nv_real P = NV_AT(margin) + 1, p = P + NV_AT(salvage), S = NV_AT(sf), room = NV_AT(slope) - 1;
    nv_real lost = 1 - NV_AT(backorders), total = nv_mul_add(lost, P, NV_AT(penalty));
    nv_real share = nv_at_least(lost * p / total, 1) * lost;
    return (1.01f * share * S * S * NV_AT(rate) < room * NV_AT(gain) * NV_AT(pdf))
        & (S * total > 1.001f) & (NV_AT(gain) > 0.02f) & (nv_abs(NV_AT(score)) < 5)
        & (room > 0.01f) & (p > 0.01f * P);
}

/* Leaves each lane's last iterate in the rows. Returns the lanes that start well. */
NV_INLINE uint64_t nv_propose(int model, nv_rows *rows, int count, uint64_t moving)
{
    float is_moving[NV_LANES] NV_ALIGNED;
    uint64_t starts_well = 0;
    nv_guess(model, rows, count);
    NV_EACH_VECTOR nv_store(is_moving + i, 1);
    for (int step = 0; moving && step < NV_ROUGH_STEPS; step++) {
        uint64_t still = 0;
        nv_evaluate(model, rows, count, moving, model & NV_AVERSE);
        NV_EACH_MOVING {
            nv_mask converged = nv_step(model, rows, i, NV_ROUGH_TOLERANCE);
            nv_mask moves = nv_load(is_moving + i) != 0;
            if (model & NV_PENALTY && model & NV_ISOELASTIC && step == 0)
                starts_well |= nv_lanes(nv_starts_well(rows, i)) << i;
            nv_store(rows->margin + i, nv_pick(moves, NV_AT(target), NV_AT(margin)));
            nv_store(rows->score + i, NV_AT(score) + nv_pick(moves, NV_AT(du), 0));
            moves &= nv_not(converged);
            nv_store(is_moving + i, nv_pick(moves, 1, 0));
            still |= nv_lanes(moves) << i;
        }
        moving &= still;
    }
    return starts_well;
}
