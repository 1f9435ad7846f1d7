# A count whose mean follows a falling curve, and whose variance is a quadratic in that mean. X is
# the count itself, of the noise's family.

from libc.math cimport NAN, sqrt

from ...lanes cimport Lanes
from ...math.elementary cimport Jet, loop, pick
from ..curve cimport store_jet
from ..form cimport Demand, Form

cdef enum:  # parameters
    DISPERSION
    ALPHA

cdef enum:  # the parameters of X
    MEAN
    STD


cdef inline loop reshape(Demand* d, Lanes lanes) noexcept nogil:
    cdef double mean
    cdef bint defined
    cdef int i
    for i in range(lanes.start, lanes.stop):
        mean = d.location.value[i]
        defined = (mean >= 0) & (mean <= 1e12)
        mean = d.shaped.parameter[MEAN][i] = pick(defined & (mean > 1e-100), mean, 0)
        d.shaped.parameter[STD][i] = sqrt(
            mean * (d.parameter[DISPERSION][i] + d.parameter[ALPHA][i] * mean)
        )
        store_jet(&d.scale, i, Jet(pick(defined, 1, NAN), 0, 0))
        store_jet(&d.location, i, Jet(0, 0, 0))


cdef inline double same(const Demand* d, int i, double x) noexcept nogil:
    return x


cdef inline void declare(Form* form) noexcept nogil:
    form.reshape, form.to_stock_factor, form.from_stock_factor = reshape, same, same
    form.falls = True
