/* Solve from plain C. Build with:
 *
 *   cc -shared -fPIC -I"$(python -c 'import nvfast; print(nvfast.get_include())')" \
 *       with_c.c -o with_c.so
 *
 * Both functions take the address of a solver whose one open parameter is the cost.
 */
#include <math.h>
#include <nvfast.h>

double best_price(const nvfast_solver *solver, double cost)
{
    nvfast_result result;
    if (solver->version < NVFAST_VERSION || solver->parameters != 1)
        return NAN;
    return nvfast_solve_one(solver, &cost, &result) <= NVFAST_AT_BOUND ? result.price : NAN;
}

/* Returns the number of failed items. */
ptrdiff_t best_prices(const nvfast_solver *solver, ptrdiff_t count, const float *costs,
                      double *prices, unsigned char *status)
{
    nvfast_column column = {costs, sizeof(float), NVFAST_FLOAT};
    return nvfast_solve_many(solver, count, &column, prices, NULL, NULL, status);
}
