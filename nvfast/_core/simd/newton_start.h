/* Newton's method in single precision, which has twice the lanes and shorter polynomials.
 *
 * It only proposes a point, but for one test at its start that leaves ample room for rounding.
 */
#define NV_ROUGH_STEPS 10
#define NV_ROUGH_TOLERANCE 7e-4f /* a step this small leaves an error near that of a float */

/* A Newton step in F on the order's equation, with W / deviation = F (0.36 + 0.87 F). */
NV_INLINE nv_real nv_better_level(nv_real cdf, nv_real P, nv_real weight)
{
    nv_real kept = nv_at_least(nv_mul_add(-weight * cdf, nv_mul_add(0.87f, cdf, 0.36f), 1), 0);
    nv_real sf = 1 - cdf, fall = nv_mul_add(sf * weight, nv_mul_add(1.74f, cdf, 0.36f), kept);
    return nv_at_least(cdf + nv_mul_add(P * sf, kept, -1) / (P * fall), 0.3f * cdf);
}

/* From the critical ratio at the riskless price, and quadratic fits to the normal's losses. */
NV_INLINE void nv_guess(int model, nv_rows *rows, int count)
{
    NV_EACH_VECTOR {
        nv_real m = NV_AT(riskless), P = m + 1, total = P;
        if (model & NV_PENALTY)
            total += nv_mul_add(-NV_AT(backorders), P, NV_AT(penalty));
        nv_real cdf = 1 - 1 / total;
        if (model & NV_AVERSE) {
            nv_real risk = model & NV_ISOELASTIC ? NV_AT(risk) * NV_AT(spread) : NV_AT(risk);
            cdf = nv_better_level(cdf, P, risk * P);
            if (!(model & NV_ISOELASTIC)) {
                nv_real L = (1 - cdf) * nv_mul_add(-0.87f, cdf, 1.23f);
                nv_real bend = risk * cdf * nv_mul_add(0.64f, cdf, 0.36f);
                nv_real best = (NV_AT(level) - L - bend) / nv_mul_add(2, NV_AT(slope), bend);
                m = nv_clamp(nv_at_least(best, 0.5f * m), NV_AT(low), NV_AT(high)), P = m + 1;
            }
            cdf = nv_better_level(cdf, P, risk * P);
        }
        nv_store(rows->margin + i, m);
        nv_store(rows->score + i, model & NV_CVAR ? cdf / NV_AT(risk) : cdf);
    }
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
NV_INLINE nv_mask nv_starts_well(const nv_rows *rows, int i, nv_point at)
{
    nv_real lost = 1 - NV_AT(backorders), p = NV_AT(margin) + 1 + NV_AT(salvage);
    nv_real share = nv_at_least(lost * p / at.total, 1) * lost, room = NV_AT(slope) - 1;
    return (1.01f * share * at.sf * at.sf * at.rate < room * at.gain * at.pdf)
        & (at.sf * at.total > 1.001f) & (at.gain > 0.02f) & (nv_abs(NV_AT(score)) < 5)
        & (room > 0.01f) & (p > 0.01f * NV_AT(margin) + 0.01f);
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
            nv_point next = nv_step(model, rows, i);
            nv_mask moves = nv_load(is_moving + i) != 0;
            if (model & NV_PENALTY && model & NV_ISOELASTIC && step == 0)
                starts_well |= nv_lanes(nv_starts_well(rows, i, next)) << i;
            nv_store(rows->margin + i, nv_pick(moves, next.margin, NV_AT(margin)));
            nv_store(rows->score + i, NV_AT(score) + nv_pick(moves, next.du, 0));
            moves &= next.size > NV_ROUGH_TOLERANCE;
            nv_store(is_moving + i, nv_pick(moves, 1, 0));
            still |= nv_lanes(moves) << i;
        }
        moving &= still;
    }
    return starts_well;
}
