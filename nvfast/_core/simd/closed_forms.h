/* The kernels that need no iteration. Both are for additive, linear, normal demand. */

/* The risk-neutral order at a held price: the quantile at the critical ratio. */
static NV_FLAT NV_UNUSED void nv_order(int model, const nv_inputs *in, nv_outputs *out)
{
    const int count = in->count;
    nv_row total, sf, score, root;
    uint64_t settled = 0;
    NV_EACH_VECTOR {
        nv_real C = NV_IN(cost) - NV_IN(salvage), underage = NV_IN(low) - NV_IN(cost);
        if (model & NV_PENALTY) /* the margin plus k, which is (1 - beta) s - beta (p - c - omega) */
            underage = (1 - NV_IN(backorders)) * (underage + NV_IN(penalty))
                + NV_IN(backorders) * NV_IN(premium);
        nv_real inverse = 1 / (underage + C);
        nv_mask holds = nv_is_ordinary(model, in, i) & (NV_IN(low) < NV_LARGEST * C);
        holds &= (underage * NV_LARGEST > C) & (underage < NV_LARGEST * C);
        holds &= nv_abs(NV_IN(a)) + nv_abs(NV_IN(mean)) < 1e60;
        settled |= nv_lanes(holds) << i;
        nv_store(total + i, underage + C);
        nv_store(score + i, underage * inverse), nv_store(sf + i, C * inverse);
    }
    /* The steps of nv_score, and then the density, in loops short enough to overlap. */
    NV_EACH_VECTOR nv_store(root + i, nv_log(nv_at_most(nv_load(score + i), nv_load(sf + i))));
    NV_EACH_VECTOR {
        nv_real s = nv_sqrt(-2 * nv_load(root + i));
        nv_store(root + i, s), nv_store(sf + i, nv_load(score + i) - nv_load(sf + i));
        nv_store(score + i, (s - 3) / (s + 3));
        nv_fetch_next(in, i);
    }
    NV_EACH_VECTOR {
        nv_real u = nv_load(root + i) - NV_SERIES(NV_PROBIT, NV_ROUGH_PROBIT, nv_load(score + i));
        nv_store(score + i, nv_pick(nv_load(sf + i) < 0, -nv_abs(u), nv_abs(u)));
    }
    nv_density_row(0, count, score, root);
    NV_EACH_VECTOR {
        nv_real u = nv_load(score + i), price = NV_IN(low), y = NV_IN(a) - NV_IN(b) * price;
        nv_real z = nv_mul_add(NV_IN(std), u, NV_IN(mean));
        nv_real loss = nv_load(total + i) * NV_IN(std) * nv_load(root + i);
        nv_store(out->value[0] + i, price), nv_store(out->value[1] + i, y + z);
        nv_store(out->value[2] + i, z);
        nv_store(out->value[3] + i, nv_mul_add(price - NV_IN(cost), y + NV_IN(mean), -loss));
        nv_mask is_positive = (y + z) * NV_LARGEST > NV_IN(std) + nv_abs(NV_IN(a));
        settled &= ~(nv_lanes(nv_not(is_positive)) << i);
    }
    out->settled = settled, out->at_low = out->at_high = 0;
}

/* The best price at the stock factor z, and its objective, which in the margin m is the parabola
 *     m (y(c) - b m + mu) - C W - lambda (m + C)^2 s.
 */
static NV_FLAT NV_UNUSED void nv_hedge(int model, const nv_inputs *in, nv_outputs *out)
{
    const int count = in->count;
    nv_row first, second;
    uint64_t settled = nv_normal_moments(in, first, second);
    NV_EACH_VECTOR {
        nv_real near = nv_load(first + i), square = nv_load(second + i);
        nv_real W = nv_loss_of(NV_LEFTOVER, in, i, near, square);
        nv_real mu = nv_loss_of(NV_CAPPED_MEAN, in, i, near, square);
        nv_real s = nv_loss_of(NV_CAPPED_VARIANCE, in, i, near, square);
        nv_real b = NV_IN(b), cost = NV_IN(cost), C = cost - NV_IN(salvage);
        nv_real risk = model & NV_AVERSE ? NV_IN(risk) * s : nv_all(0), bend = b + risk;
        nv_real slope = nv_mul_add(-2 * risk, C, nv_mul_add(-b, cost, NV_IN(a)) + mu);
        nv_real high = in->row[NV_IN_high] ? NV_IN(high) : (NV_IN(a) + NV_IN(mean)) / b;
        nv_real price = nv_clamp(cost + slope / (2 * bend), NV_IN(low), high), m = price - cost;
        nv_real value = nv_mul_add(m, nv_mul_add(-bend, m, slope), -C * nv_mul_add(risk, C, W));
        nv_store(out->value[0] + i, price), nv_store(out->value[1] + i, value);
        nv_mask holds = nv_is_ordinary(model, in, i) & (b > 0) & (bend > 0) & (NV_IN(low) <= high);
        settled &= ~(nv_lanes(nv_not(holds & (nv_abs(value) < 1e200))) << i);
    }
    out->settled = settled, out->at_low = out->at_high = 0;
}
