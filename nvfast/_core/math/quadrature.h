/* The 15-point Kronrod rule on [0, 1], padded to 16 nodes so that it fills whole vectors. */
#ifndef NVFAST_QUADRATURE_H
#define NVFAST_QUADRATURE_H

#include "scalar.h"

static const double NV_KRONROD_X[16] = {
    0.0042723144395937, 0.02544604382862075, 0.06756778832011545, 0.12923440720030275,
    0.20695638226615445, 0.2970774243113014, 0.39610752249605076, 0.5,
    0.6038924775039493, 0.7029225756886986, 0.7930436177338456, 0.8707655927996972,
    0.9324322116798846, 0.9745539561713792, 0.9957276855604063, 0.5,
};
static const double NV_KRONROD_W[16] = {
    0.011467661005264612, 0.03154604631498928, 0.052395005161125095, 0.07032662985776296,
    0.08450236331963395, 0.09517528903239271, 0.10221647003764944, 0.10474107054236391,
    0.10221647003764944, 0.09517528903239271, 0.08450236331963395, 0.07032662985776296,
    0.052395005161125095, 0.03154604631498928, 0.011467661005264612, 0,
};
/* The 7-point Gauss rule on every other node. Its difference from the first estimates the error. */
static const double NV_EMBEDDED_W[16] = {
    0, 0.06474248308443485, 0, 0.13985269574463832, 0, 0.19091502525255945, 0, 0.2089795918367347,
    0, 0.19091502525255945, 0, 0.13985269574463832, 0, 0.06474248308443485, 0, 0,
};

/* A sum over the nodes, in an order that a compiler may vectorise without changing the result. */
NV_INLINE double nv_dot(const double *a, const double *b)
{
    double sums[4];
    for (int i = 0; i < 4; i++)
        sums[i] = (a[i] * b[i] + a[i + 4] * b[i + 4]) + (a[i + 8] * b[i + 8] + a[i + 12] * b[i + 12]);
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

#endif
