/* The C interface of nvfast. There is nothing to link, and Python.h is not needed.
 *
 * In Python, `solver = problem.prepare(...)` sets a model up, and `solver.address` is a pointer to
 * its nvfast_solver. That is valid for as long as the Python object lives. The functions here need
 * no GIL, and any number of threads may share a solver.
 */
#ifndef NVFAST_H
#define NVFAST_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Later versions only add to this file. A solver serves it if its own version is at least this. */
#define NVFAST_VERSION 1

/* The first two are successes. The figures of any other item are NaN. */
enum nvfast_status {
    NVFAST_OPTIMAL = 0,
    NVFAST_AT_BOUND = 1,
    NVFAST_UNBOUNDED = 2,
    NVFAST_INFEASIBLE = 3,
    NVFAST_INVALID = 4,
    NVFAST_NOT_CONVERGED = 5
};

enum nvfast_type { NVFAST_DOUBLE = 0, NVFAST_FLOAT = 1 };

typedef struct nvfast_result {
    double price, quantity, stock_factor, objective;
} nvfast_result;

/* One parameter's values. The stride is in bytes, and 0 gives every item the same value. */
typedef struct nvfast_column {
    const void *data;
    ptrdiff_t stride;
    int type;
} nvfast_column;

typedef struct nvfast_solver nvfast_solver;

struct nvfast_solver {
    int version;
    int parameters; /* the number of names that were prepared */
    int (*solve_one)(const nvfast_solver *, const double *, nvfast_result *);
    ptrdiff_t (*solve_many)(const nvfast_solver *, ptrdiff_t, const nvfast_column *, double *,
                            double *, double *, unsigned char *);
};

/* Solve one item, given a value for each parameter. Returns its status, which is NVFAST_INVALID
 * if the prepared problem is itself a batch. */
static inline int nvfast_solve_one(const nvfast_solver *solver, const double *values,
                                   nvfast_result *result)
{
    return solver->solve_one(solver, values, result);
}

/* Solve `count` items on this thread, given a column for each parameter. The outputs must not
 * overlap the columns, and all but `status` may be NULL. Returns the number of items that failed;
 * or -1 if a column is unusable, the prepared problem is a batch of another size, or memory ran
 * out. */
static inline ptrdiff_t nvfast_solve_many(const nvfast_solver *solver, ptrdiff_t count,
                                          const nvfast_column *columns, double *price,
                                          double *quantity, double *objective,
                                          unsigned char *status)
{
    return solver->solve_many(solver, count, columns, price, quantity, objective, status);
}

#ifdef __cplusplus
}
#endif

#endif
