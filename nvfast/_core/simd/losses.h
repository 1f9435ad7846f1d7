/* The kernel for the loss functions of a normal or a lognormal noise, to 1e-10, relative.
 *
 * It finds the first two moments of the distance beyond z, on the side away from the mean. Those
 * give the other side's without cancellation, as from_side in noise/family.pxd explains.
 */

/* For a lognormal with the log deviation s, the partial moments are whole * Phi(+-(u - j s)). */
NV_INLINE uint64_t nv_lognormal_moments(
    const nv_inputs *in, int moments, double *first, double *second)
{
    const int count = in->count;
    nv_row log_std, score, density, ratio[3];
    uint64_t settled = 0;
    NV_EACH_VECTOR {
        nv_real inverse = 1 / NV_IN(mean), spread = NV_IN(std) * inverse, z = NV_IN(argument);
        nv_store(log_std + i, nv_log_near_one(nv_mul_add(spread, spread, 1), spread * spread));
        nv_store(score + i, nv_log_near_one(z * inverse, (z - NV_IN(mean)) * inverse));
    }
    NV_EACH_VECTOR {
        nv_real s = nv_sqrt(nv_load(log_std + i)), u = nv_load(score + i) / s + 0.5 * s;
        nv_store(log_std + i, s), nv_store(score + i, u);
        nv_store(ratio[0] + i, u), nv_store(ratio[1] + i, u - s), nv_store(ratio[2] + i, u - 2 * s);
        /* The losses are differences of the Mills ratio with the step s, which must not cancel. */
        nv_mask holds = (55 * s >= nv_at_most(nv_abs(u) + 1, 10)) & (s <= 1) & (nv_abs(u) < 30);
        settled |= nv_lanes(holds & NV_MODERATE(NV_IN(mean)) & NV_MODERATE(NV_IN(argument))) << i;
    }
    nv_density_row(0, count, score, density);
    for (int j = 0; j <= moments; j++)
        nv_mills_row(0, count, ratio[j], ratio[j]);
    NV_EACH_VECTOR {
        nv_real z = NV_IN(argument), mean = NV_IN(mean), u = nv_load(score + i);
        nv_real side = nv_pick(z < mean, 1, -1), s = nv_load(log_std + i), pdf = nv_load(density + i);
        nv_real near = nv_partial(pdf * nv_load(ratio[0] + i), nv_all(1), side * u);
        nv_real once = nv_partial(z * pdf * nv_load(ratio[1] + i), mean, side * (u - s));
        nv_real whole = nv_mul_add(mean, mean, NV_IN(std) * NV_IN(std));
        nv_real twice = nv_partial(z * pdf * z * nv_load(ratio[2] + i), whole, side * (u - 2 * s));
        nv_store(first + i, side * (z * near - once));
        nv_store(second + i, twice - z * (2 * once - z * near));
        nv_fetch_next(in, i);
    }
    return settled;
}

NV_INLINE uint64_t nv_normal_moments(const nv_inputs *in, double *first, double *second)
{
    const int count = in->count;
    nv_row distance, density, ratio;
    uint64_t settled = 0;
    NV_EACH_VECTOR nv_store(distance + i, nv_abs(NV_IN(argument) - NV_IN(mean)) / NV_IN(std));
    nv_density_row(0, count, distance, density);
    nv_mills_row(0, count, distance, ratio);
    NV_EACH_VECTOR {
        nv_real u = nv_load(distance + i), near = nv_load(density + i) * nv_load(ratio + i);
        nv_real loss = nv_mul_add(-u, near, nv_load(density + i)), std = NV_IN(std);
        nv_store(first + i, std * loss), nv_store(second + i, std * std * nv_mul_add(-u, loss, near));
        settled |= nv_lanes((u < 8) & (nv_abs(NV_IN(mean)) < 1e60)) << i;
        nv_fetch_next(in, i);
    }
    return settled;
}

NV_INLINE nv_real nv_loss_of(int function, const nv_inputs *in, int i, nv_real first, nv_real second)
{
    nv_real z = NV_IN(argument), mean = NV_IN(mean), far = first + nv_abs(z - mean);
    if (function == NV_SHORTAGE)
        return nv_pick(z < mean, far, first);
    if (function == NV_LEFTOVER)
        return nv_pick(z < mean, first, far);
    if (function == NV_CAPPED_MEAN)
        return nv_at_most(z, mean) - first;
    nv_real near = nv_mul_add(-first, first, second);
    return nv_pick(z < mean, near, nv_mul_add(-2 * first, far, NV_IN(std) * NV_IN(std) - near));
}

static NV_FLAT NV_UNUSED void nv_losses(int model, int function, const nv_inputs *in, nv_outputs *out)
{
    const int count = in->count;
    nv_row first, second;
    uint64_t settled = model & NV_LOGNORMAL
        ? nv_lognormal_moments(in, function == NV_CAPPED_VARIANCE ? 2 : 1, first, second)
        : nv_normal_moments(in, first, second);
    NV_EACH_VECTOR {
        nv_store(out->value[0] + i, nv_loss_of(function, in, i, nv_load(first + i), nv_load(second + i)));
        settled &= ~(nv_lanes(nv_not(NV_MODERATE(NV_IN(std)))) << i);
    }
    out->settled = settled, out->at_low = out->at_high = 0;
}
