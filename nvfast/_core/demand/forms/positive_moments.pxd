# A mean curve times an X of mean 1, whose deviation follows from a variance curve. X is of the
# noise's family, which takes a mean and a deviation.

from libc.math cimport NAN, sqrt

from ...lanes cimport Lanes
from ...math.elementary cimport Jet, loop, pick
from ..curve cimport Enclosures, PriceIntervals, jet_in, store_jet
from ..form cimport Demand, Form

cdef enum:  # the parameters of X
    MEAN
    STD


cdef inline loop reshape(Demand* d, Lanes lanes) noexcept nogil:
    cdef double variation
    cdef Jet mean
    cdef bint defined
    cdef int i
    for i in range(lanes.start, lanes.stop):
        mean = jet_in(&d.location, i)
        variation = sqrt(d.scale.value[i]) * pick(mean.value < 1e-100, 0, 1 / mean.value)
        defined = variation <= 1e6  # beyond that, all but 1e-12 of the mass sits at zero
        d.shaped.parameter[MEAN][i] = 1
        d.shaped.parameter[STD][i] = pick(defined & (variation > 1e-100), variation, 0)
        mean.value = pick(
            defined, pick((mean.value > 0) & (mean.value < 1e-100), 0, mean.value), NAN
        )
        store_jet(&d.scale, i, mean)
        store_jet(&d.location, i, Jet(0, 0, 0))


cdef inline void enclose_scale(
    const Demand* d, Lanes lanes, PriceIntervals intervals, Enclosures* out
) noexcept nogil:
    d.location_curve.shape.enclose(&d.location_curve, lanes, intervals, out)


cdef inline double to_stock_factor(const Demand* d, int i, double x) noexcept nogil:
    if d.shaped.spread[i] == 0:
        return x if d.scale.value[i] < 1e-100 else (x - 1) * d.scale.value[i]
    return (x - 1) / d.shaped.spread[i]


cdef inline double from_stock_factor(const Demand* d, int i, double z) noexcept nogil:
    return 1 + d.shaped.spread[i] * z


cdef inline void declare(Form* form) noexcept nogil:
    form.reshape, form.enclose_scale = reshape, enclose_scale
    form.to_stock_factor, form.from_stock_factor = to_stock_factor, from_stock_factor
    form.is_positive = True
