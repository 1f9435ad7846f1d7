/* The template of the kernels that solve: reduce, propose, polish, certify.
 *
 * 1. Each item is reduced to a few numbers without units (newton_step.h).
 * 2. Newton's method in floats proposes a stationary point (newton_start.h).
 * 3. One step in doubles, seldom more, polishes it and shows that it has converged.
 * 4. A certificate shows that no other point is better, and the answer gets its units back.
 */
#define NV_STEPS 4
#define NV_TOLERANCE 4e-6 /* a last step this small leaves an error near 1e-11 */
#define NV_LEAST_LOG_STD 0.02 /* below it the lognormal's losses cancel */

#define NV_KEEP(name, value) \
    (nv_store(rows->name + i, value), nv_store_floats(rough->name + i, NV_AT(name)))

typedef struct {
    nv_row high;  /* the highest price, with the default filled in */
    nv_row scale; /* the unit of demand; for an isoelastic curve, at the riskless price */
} nv_units;

/* Returns the lanes that suit the kernel. */
NV_INLINE uint64_t nv_reduce(
    int model, const nv_inputs *in, nv_rows *rows, nv_rows_f32 *rough, nv_units *units)
{
    const int count = (in->count + NV_PADDING - 1) & -NV_PADDING;
    uint64_t suited = 0;
    NV_EACH_VECTOR {
        nv_real cost = NV_IN(cost), C = cost - NV_IN(salvage), b = NV_IN(b), std = NV_IN(std);
        nv_real high = nv_all(INFINITY), per_C, riskless;
        nv_mask suits = nv_is_ordinary(model, in, i) & (NV_IN(low) >= NV_IN(salvage));
        if (model & NV_ISOELASTIC) {
            nv_real both = 1 / (C * NV_IN(mean)), spread = std * C * both;
            per_C = both * NV_IN(mean);
            suits &= (NV_IN(a) > 1e-200) & NV_MODERATE(NV_IN(mean)) & (spread > 1e-6) & (spread < 4) & (b < 100);
            if (!in->is_held)
                suits &= b > 1;
            riskless = cost * per_C / (b - 1);
            NV_KEEP(slope, b), NV_KEEP(spread, spread), NV_KEEP(salvage, NV_IN(salvage) * per_C);
        } else {
            nv_real both = 1 / (C * std), per_std = both * C, intercept = NV_IN(a) + NV_IN(mean);
            per_C = both * std, high = intercept / b;
            NV_KEEP(level, nv_mul_add(-b, cost, intercept) * per_std);
            NV_KEEP(slope, b * C * per_std);
            suits &= (nv_abs(NV_IN(a)) + nv_abs(NV_IN(mean))) * per_std < NV_LARGEST;
            suits &= (NV_AT(level) > 0) & (NV_AT(slope) >= (in->is_held ? 0 : 1 / NV_LARGEST));
            riskless = 0.5 * (high - cost) * per_C;
        }
        high = in->row[NV_IN_high] ? NV_IN(high) : high;
        nv_store(units->high + i, high);
        NV_KEEP(low, nv_at_least(NV_IN(low) - cost, 0) * per_C);
        NV_KEEP(high, (high - cost) * per_C);
        riskless = nv_clamp(in->is_held ? NV_AT(low) : riskless, NV_AT(low), NV_AT(high));
        NV_KEEP(riskless, riskless);
        suits &= (NV_IN(low) <= high) & (riskless > 1 / NV_LARGEST) & (riskless < NV_LARGEST);
        if (model & NV_PENALTY) { /* k = (1 - beta) s - beta (p - c - omega) */
            nv_real beta = NV_IN(backorders), waiting = beta * (C + NV_IN(premium));
            NV_KEEP(backorders, beta);
            NV_KEEP(penalty, nv_mul_add(1 - beta, NV_IN(penalty), waiting) * per_C);
        }
        if (model & NV_CVAR) {
            NV_KEEP(risk, 1 / NV_IN(risk));
            suits &= (NV_IN(risk) > 1 / NV_LARGEST) & (NV_IN(risk) <= 1);
        }
        suited |= nv_lanes(suits) << i;
    }
    if (model & NV_LOGNORMAL)
        NV_EACH_VECTOR {
            nv_real variance = NV_AT(spread) * NV_AT(spread);
            NV_KEEP(square, 1 + variance);
            NV_KEEP(spread, nv_sqrt(nv_log_near_one(1 + variance, variance)));
            suited &= ~(nv_lanes((NV_AT(spread) < NV_LEAST_LOG_STD) | (NV_AT(spread) > 1)) << i);
        }
    if (model & NV_ISOELASTIC) {
        NV_EACH_VECTOR {
            nv_real price = nv_mul_add(NV_AT(riskless), NV_IN(cost) - NV_IN(salvage), NV_IN(cost));
            nv_store(units->scale + i, -NV_IN(b) * nv_log(price));
        }
        NV_EACH_VECTOR
            nv_store(units->scale + i, NV_IN(a) * NV_IN(mean) * nv_exp(nv_load(units->scale + i)));
    }
    if (model & NV_AVERSE)
        NV_EACH_VECTOR {
            nv_real scale = model & NV_ISOELASTIC ? nv_load(units->scale + i) : NV_IN(std);
            NV_KEEP(risk, 2 * NV_IN(risk) * (NV_IN(cost) - NV_IN(salvage)) * scale);
            nv_mask suits = (NV_IN(risk) >= 0) & (NV_AT(risk) * (NV_AT(riskless) + 1) < NV_LARGEST);
            suited &= ~(nv_lanes(nv_not(suits)) << i);
        }
    return suited;
}

/* Whether no other stationary point reaches the value, for additive demand. */
NV_INLINE nv_mask nv_is_additive_optimum(int model, const nv_rows *rows, int i)
{
    nv_real b = NV_AT(slope), lost = model & NV_PENALTY ? 1 - NV_AT(backorders) : nv_all(1);
    nv_mask is_only_peak = 2 * b * NV_AT(pdf) > lost * lost * NV_AT(sf) * NV_AT(sf) * NV_AT(sf);
    if (!(model & NV_AVERSE))
        return is_only_peak;
    /* No score below gap - 2 reaches the value, and phi / S^3 > 0.39 (u + 2)^2 above that. */
    nv_real gap = nv_at_least(nv_mul_add(2, nv_sqrt(NV_AT(value) * b), 2 - NV_AT(level)), 0);
    return (0.78 * b * gap * gap > 1) | (is_only_peak & (NV_AT(risk) == 0));
}

/* The same for an isoelastic curve without a penalty. */
NV_INLINE nv_mask nv_is_isoelastic_optimum(int model, const nv_rows *rows, int i)
{
    nv_real b = NV_AT(slope), v = NV_AT(salvage), P = NV_AT(target) + 1, least = NV_AT(low) + 1;
    nv_mask holds = v >= 0;
    if (model & NV_LOGNORMAL)
        return holds;
    /* Revenue falls at the answer, and each of its values is also taken where it falls. */
    holds &= (b * P >= P + v) & ((NV_AT(high) == INFINITY) | (b * least >= least + v));
    if (!(model & NV_AVERSE))
        return holds;
    /* Sales below a quarter of the mean cannot reach the value, even at the riskless price. */
    nv_mask is_high = 4 * NV_AT(value) * NV_AT(share) > NV_AT(riskless);
    return holds & (is_high | (NV_AT(spread) > 0.46) | (NV_AT(risk) == 0));
}

/* Writes the answers of one vector, and returns its lanes whose answers are in range. */
NV_INLINE nv_mask nv_conclude(int model, const nv_inputs *in, const nv_rows *rows,
    const nv_units *units, int i, nv_outputs *out)
{
    nv_real C = NV_IN(cost) - NV_IN(salvage), scale = NV_IN(std), quantity, z;
    nv_real price = nv_mul_add(NV_AT(target), C, NV_IN(cost)), high = nv_load(units->high + i);
    price = nv_pick(NV_AT(target) == NV_AT(low), NV_IN(low), price);
    price = nv_pick(NV_AT(target) == NV_AT(high), high, nv_clamp(price, NV_IN(low), high));
    if (model & NV_ISOELASTIC) { /* the curve and a lognormal's z, to second order in the step */
        nv_real dp = (NV_AT(target) - NV_AT(margin)) / (NV_AT(margin) + 1 + NV_AT(salvage));
        nv_real fall = NV_AT(slope) * dp, dz = NV_AT(rate) * NV_AT(du);
        if (model & NV_LOGNORMAL)
            dz += 0.5 * dz * NV_AT(spread) * NV_AT(du);
        scale = nv_load(units->scale + i) * NV_AT(share), z = NV_AT(z) + dz;
        quantity = z * nv_mul_add(fall, 0.5 * (fall + dp) - 1, 1), z *= NV_IN(mean);
    } else {
        z = NV_AT(z) + NV_AT(du), quantity = nv_mul_add(-NV_AT(slope), NV_AT(target), NV_AT(level)) + z;
        z = nv_mul_add(scale, z, NV_IN(mean));
    }
    nv_store(out->value[0] + i, price), nv_store(out->value[1] + i, scale * quantity);
    nv_store(out->value[2] + i, z), nv_store(out->value[3] + i, C * scale * NV_AT(value));
    nv_mask holds = (quantity > 1 / NV_LARGEST) & (NV_AT(value) > 0) & (NV_AT(target) > 1 / NV_LARGEST);
    holds &= (nv_abs(NV_AT(score)) < 7) & (NV_AT(sf) > (model & NV_CVAR ? 1e-4 : 0));
    return model & NV_ISOELASTIC ? holds & NV_MODERATE(scale) : holds;
}

NV_INLINE void nv_newton(int model, const nv_inputs *in, nv_outputs *out)
{
    const int count = in->count;
    nv_rows exact, *rows = &exact;
    nv_rows_f32 rough;
    nv_units units;
    uint64_t suited = nv_reduce(model, in, rows, &rough, &units) & (UINT64_MAX >> (64 - count));
    uint64_t proved = nv_propose(model, &rough, count, suited);
    uint64_t moving = suited, in_range = 0, at_low = 0, at_high = 0;
    NV_EACH_VECTOR { /* a bound, which the floats rounded, is restored */
        nv_real m = nv_load_floats(rough.margin + i);
        m = nv_pick(m == nv_load_floats(rough.low + i), NV_AT(low), m);
        m = nv_pick(m == nv_load_floats(rough.high + i), NV_AT(high), m);
        nv_store(rows->margin + i, nv_clamp(m, NV_AT(low), NV_AT(high)));
        nv_store(rows->score + i, nv_load_floats(rough.score + i));
    }
    /* A lane that has converged keeps its iterate, so a later turn gives it the same answer. */
    for (int step = 0; moving && step < NV_STEPS; step++) {
        uint64_t still = 0;
        nv_evaluate(model, rows, count, moving, 1);
        NV_EACH_MOVING {
            nv_mask converged = nv_step(model, rows, i, NV_TOLERANCE);
            nv_fetch_next(in, i);
            still |= (nv_lanes(converged) ^ NV_FULL) << i;
            if (still >> i & NV_FULL) {
                nv_store(rows->margin + i, nv_pick(converged, NV_AT(margin), NV_AT(target)));
                nv_store(rows->score + i, NV_AT(score) + nv_pick(converged, 0, NV_AT(du)));
            }
        }
        moving &= still;
    }
    suited &= ~moving, moving = suited;
    NV_EACH_MOVING {
        nv_mask is_optimum = NV_AT(low) == NV_AT(high);
        if (!(model & NV_ISOELASTIC))
            is_optimum |= nv_is_additive_optimum(model, rows, i);
        else if (!(model & NV_PENALTY))
            is_optimum |= nv_is_isoelastic_optimum(model, rows, i);
        proved |= nv_lanes(is_optimum) << i;
    }
    NV_EACH_MOVING {
        in_range |= nv_lanes(nv_conclude(model, in, rows, &units, i, out)) << i;
        at_low |= nv_lanes(nv_load(out->value[0] + i) == NV_IN(low)) << i;
        at_high |= nv_lanes(nv_load(out->value[0] + i) == nv_load(units.high + i)) << i;
    }
    out->settled = suited & proved & in_range;
    out->at_low = in->is_held ? 0 : at_low, out->at_high = in->is_held ? 0 : at_high;
}
