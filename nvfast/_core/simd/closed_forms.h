/* The kernels that need no iteration. Both are for additive, linear, normal demand. */

/* Whether the numbers that these kernels share are in range. */
NV_INLINE nv_mask nv_is_ordinary(const nv_inputs *in, int i)
{
    nv_real cost = NV_IN(cost), C = cost - NV_IN(salvage);
    return NV_MODERATE(C) & NV_MODERATE(NV_IN(std)) & (cost < NV_LARGEST * C)
        & (C < NV_LARGEST * cost) & (nv_abs(NV_IN(a)) + nv_abs(NV_IN(mean)) + NV_IN(b) < 1e60);
}

/* The risk-neutral order at a held price: the quantile at the critical ratio. */
static NV_FLAT NV_UNUSED void nv_order(int model, const nv_inputs *in, nv_outputs *out)
{
    const int count = in->count;
    nv_row total, sf, score;
    uint64_t settled = 0;
    NV_EACH_VECTOR {
        nv_real C = NV_IN(cost) - NV_IN(salvage), underage = NV_IN(low) - NV_IN(cost);
        if (model & NV_PENALTY) /* the margin plus k, which is (1 - beta) s - beta (p - c - omega) */
            underage = (1 - NV_IN(backorders)) * (underage + NV_IN(penalty))
                + NV_IN(backorders) * NV_IN(premium);
        nv_real inverse = 1 / (underage + C);
        nv_mask holds = nv_is_ordinary(in, i) & (NV_IN(low) < NV_LARGEST * C);
        holds &= (underage * NV_LARGEST > C) & (underage < NV_LARGEST * C);
        if (model & NV_PENALTY)
            holds &= NV_IN(penalty) + NV_IN(premium) < NV_LARGEST * C;
        settled |= nv_lanes(holds) << i;
        nv_store(total + i, underage + C);
        nv_store(score + i, underage * inverse), nv_store(sf + i, C * inverse);
    }
    nv_score_row(0, count, score, sf, score);
    NV_EACH_VECTOR {
        nv_real u = nv_load(score + i), price = NV_IN(low), y = NV_IN(a) - NV_IN(b) * price;
        nv_real z = nv_mul_add(NV_IN(std), u, NV_IN(mean));
        nv_real loss = nv_load(total + i) * NV_IN(std) * nv_density(u);
        nv_store(out->value[0] + i, price), nv_store(out->value[1] + i, y + z);
        nv_store(out->value[2] + i, z);
        nv_store(out->value[3] + i, nv_mul_add(price - NV_IN(cost), y + NV_IN(mean), -loss));
        settled &= ~(nv_lanes((y + z) * NV_LARGEST <= NV_IN(std) + nv_abs(NV_IN(a))) << i);
    }
    out->settled = settled, out->at_low = out->at_high = 0;
}

/* The best price at the stock factor z, and its objective, which in the margin m is the parabola
 *     m (y(c) - b m + mu) - C W - lambda (m + C)^2 s.
 */
static NV_FLAT NV_UNUSED void nv_hedge(int model, const nv_inputs *in, nv_outputs *out)
{
    const int count = in->count;
    nv_row distance, density, ratio;
    uint64_t settled = 0;
    NV_EACH_VECTOR
        nv_store(distance + i, nv_abs(NV_IN(argument) - NV_IN(mean)) / NV_IN(std));
    nv_density_row(0, count, distance, density);
    nv_mills_row(0, count, distance, ratio);
    NV_EACH_VECTOR {
        /* The first two moments of the nearer tail give those of the other without cancellation. */
        nv_real u = nv_load(distance + i), near = nv_load(density + i) * nv_load(ratio + i);
        nv_real first = nv_mul_add(-u, near, nv_load(density + i)), std = NV_IN(std);
        nv_real s = nv_mul_add(-first, first + u, near), z = NV_IN(argument);
        nv_mask is_below = z < NV_IN(mean);
        nv_real W = std * nv_pick(is_below, first, first + u);
        nv_real mu = nv_mul_add(-std, first, nv_at_most(z, NV_IN(mean)));
        s = nv_pick(is_below, s, nv_mul_add(-2 * first, first + u, 1 - s));

        nv_real b = NV_IN(b), cost = NV_IN(cost), C = cost - NV_IN(salvage);
        nv_real risk = model & NV_AVERSE ? NV_IN(risk) * std * std * s : nv_all(0), bend = b + risk;
        nv_real slope = nv_mul_add(-2 * risk, C, nv_mul_add(-b, cost, NV_IN(a)) + mu);
        nv_real high = in->row[NV_IN_high] ? NV_IN(high) : (NV_IN(a) + NV_IN(mean)) / b;
        nv_real price = nv_clamp(cost + slope / (2 * bend), NV_IN(low), high), m = price - cost;
        nv_real value = nv_mul_add(m, nv_mul_add(-bend, m, slope), -C * nv_mul_add(risk, C, W));
        nv_store(out->value[0] + i, price), nv_store(out->value[1] + i, value);
        nv_mask holds = nv_is_ordinary(in, i) & (u < 30) & (b > 0) & (bend > 0);
        settled |= nv_lanes(holds & (NV_IN(low) <= high) & (nv_abs(value) < 1e200)) << i;
    }
    out->settled = settled, out->at_low = out->at_high = 0;
}
