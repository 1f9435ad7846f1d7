/* What the choice of a fused kernel shares with the kernels. */
#ifndef NVFAST_MODELS_H
#define NVFAST_MODELS_H

/* A model is a set of these. With none it is additive, linear, normal and risk neutral. It has at
 * most one of the last three.
 */
enum { NV_ISOELASTIC = 1, NV_LOGNORMAL = 2, NV_AVERSE = 4, NV_CVAR = 8, NV_PENALTY = 16 };

/* The inputs. `risk` is an aversion or an alpha. `low` and `high` are prices; a held one is both. */
enum {
    NV_IN_a, NV_IN_b, NV_IN_mean, NV_IN_std, NV_IN_risk, NV_IN_cost, NV_IN_salvage, NV_IN_penalty,
    NV_IN_backorders, NV_IN_premium, NV_IN_low, NV_IN_high, NV_IN_argument, NV_INPUTS
};

/* The functions of a noise at z: E (X - z)+, E (z - X)+, and the mean and variance of min(X, z). */
enum { NV_SHORTAGE, NV_LEFTOVER, NV_CAPPED_MEAN, NV_CAPPED_VARIANCE };

#endif
