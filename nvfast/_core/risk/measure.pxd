# What a risk measure declares. Its file in measures/ fills in a Measure in `declare`.
#
# A measure has an aversion to variance, or a spectrum: a weight phi on the outcomes from
# the worst up, whose integral is Phi.

from ..call cimport PARAMETERS
from ..lanes cimport LANES, Lanes, Row, Splits
from ..math.drift cimport Drift

cdef enum:
    MAX_KINKS = 40


cdef struct Weights:
    Row below, above  # Phi(F) and 1 - Phi(F)
    Row density       # phi(F)


cdef struct Step:
    # A piecewise linear Phi is base * the mean + the sum of weight * CVaR(alpha), with the alphas
    # descending.
    Row alpha, weight
    Row cut, cut_cdf, cut_leftover  # the alpha quantile of the noise, and the tail there
    Drift cut_drift
    Row depth                       # where the search for a two-tailed value at risk last ended


cdef struct Risk:
    const Measure* measure  # NULL for risk neutrality
    Row parameter[PARAMETERS]
    const double* table[LANES]
    Py_ssize_t width
    # From the set-up.
    Row aversion
    # Until `declare_weight` says otherwise, a spectrum is taken to be of the worst kind.
    Row spectral      # its weight is not flat
    Row seeking       # it rises somewhere, so the measure is not concave
    Row non_monotone  # it falls somewhere too
    Row unbounded_weight  # it grows without limit towards the worst outcome
    Row heaviest  # the weight on the worst outcome, where X is not the noise
    Row base
    Step* steps
    int step_count
    Row mean  # of the noise under the distorted cdf Phi(F)


cdef struct Measure:
    void (*setup)(Risk* risk, Lanes lanes) noexcept nogil
    # A spectrum has these two vector loops, which write every lane in the range.
    void (*distort)(
        const Risk* risk, Lanes lanes, const double* cdf, const double* sf, Weights* out
    ) noexcept nogil
    void (*undistort)(const Risk* risk, Lanes lanes, Splits* level) noexcept nogil
    # Piecewise linear spectra count their steps from the width of the table. The rest are smooth.
    int (*count_steps)(Py_ssize_t width) noexcept nogil
    # A smooth spectrum lists the shares, at most MAX_KINKS, at which its weight jumps.
    int (*list_kinks)(const Risk* risk, int i, const double** shares) noexcept nogil
    bint is_analytic  # Phi has no singularity at the best outcome, which only saves nodes
    bint is_quantile  # its one step weighs the outcome at alpha alone, and none below it
    # Where the first parameter lies in this range, a smooth spectrum keeps a rising hazard rate
    # rising, and is smooth enough for a fixed quadrature. The range is empty by default.
    double newton_low, newton_high


cdef inline void declare_weight(Risk* risk, int i, bint rises, bint falls) noexcept nogil:
    """How the weight moves from the worst outcome to the best. The proofs rest on this."""
    risk.spectral[i], risk.seeking[i], risk.non_monotone[i] = rises | falls, rises, rises & falls


cdef inline bint is_smooth(const Risk* risk) noexcept nogil:
    return risk.measure != NULL and risk.measure.distort != NULL and risk.step_count == 0


cdef inline int kinks_of(const Risk* risk, int i, const double** shares) noexcept nogil:
    if risk == NULL or risk.measure.list_kinks == NULL:
        return 0
    return min(risk.measure.list_kinks(risk, i, shares), MAX_KINKS)
