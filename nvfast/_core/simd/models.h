/* The model of a fused kernel is a set of these. With none it is additive, linear, normal and risk
 * neutral. It has at most one of the last three.
 */
#ifndef NVFAST_MODELS_H
#define NVFAST_MODELS_H

enum { NV_ISOELASTIC = 1, NV_LOGNORMAL = 2, NV_AVERSE = 4, NV_CVAR = 8, NV_PENALTY = 16 };

#endif
