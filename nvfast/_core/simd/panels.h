/* Sums over the 16 nodes of one panel of a mesh, with a node in each lane of a vector. */
#ifndef NVFAST_PANELS_H
#define NVFAST_PANELS_H

#include "quadrature.h"
#include "vector.h"

#undef NV_KIND
#define NV_KIND f64

#define NV_NODES 16
#define NV_PARTS (NV_NODES / NV_WIDTH) /* the vectors that hold the nodes */
#define NV_EACH_PART NV_UNROLL for (int j = 0; j < NV_PARTS; j++)
#define nv_part(nodes) nv_load((nodes) + j * NV_WIDTH)

/* Each step adds the second half to the first, so the order is the same at every width. */
NV_INLINE double nv_total(nv_real *parts)
{
    double lanes[NV_WIDTH];
    NV_UNROLL
    for (int half = NV_PARTS / 2; half; half /= 2) {
        NV_UNROLL
        for (int j = 0; j < half; j++)
            parts[j] += parts[j + half];
    }
    nv_store(lanes, parts[0]);
    NV_UNROLL
    for (int half = NV_WIDTH / 2; half; half /= 2) {
        NV_UNROLL
        for (int j = 0; j < half; j++)
            lanes[j] += lanes[j + half];
    }
    return lanes[0];
}

/* The sum of rule * slope * value. */
NV_INLINE double nv_area(const double *rule, const double *slope, const double *value)
{
    nv_real terms[NV_PARTS];
    NV_EACH_PART terms[j] = nv_part(rule) * (nv_part(slope) * nv_part(value));
    return nv_total(terms);
}

/* The sum of rule * slope * value * (x - origin). */
NV_INLINE double nv_moment(
    const double *rule, const double *slope, const double *value, const double *x, double origin)
{
    nv_real terms[NV_PARTS];
    NV_EACH_PART {
        terms[j] = nv_part(rule) * (nv_part(slope) * nv_part(value)) * (nv_part(x) - origin);
    }
    return nv_total(terms);
}

/* What the embedded rule leaves of the Kronrod rule's area. */
NV_INLINE double nv_area_error(const double *slope, const double *value)
{
    nv_real terms[NV_PARTS];
    NV_EACH_PART {
        terms[j] = (nv_part(NV_KRONROD_W) - nv_part(NV_EMBEDDED_W))
            * (nv_part(slope) * nv_part(value));
    }
    return fabs(nv_total(terms));
}

/* A polynomial of degree 15 for each node, at u. Row k of the table has the coefficients of u^k. */
NV_INLINE void nv_polynomials_at(const double *table, double u, double *out)
{
    NV_EACH_PART {
        nv_real even = nv_part(table + 14 * NV_NODES), odd = nv_part(table + 15 * NV_NODES);
        NV_UNROLL
        for (int k = 12; k >= 0; k -= 2) {
            even = nv_mul_add(even, u * u, nv_part(table + k * NV_NODES));
            odd = nv_mul_add(odd, u * u, nv_part(table + (k + 1) * NV_NODES));
        }
        nv_store(out + j * NV_WIDTH, nv_mul_add(odd, u, even));
    }
}

#undef NV_KIND
#define NV_KIND scalar

#endif
