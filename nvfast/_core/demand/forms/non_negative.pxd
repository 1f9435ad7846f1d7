# max(location + scale * noise, 0). X is the excess of the noise over -location / scale, so that no
# demand is exactly zero.

from ...lanes cimport Lanes
from ...math.elementary cimport Jet, at_least, loop
from ..curve cimport jet_in, store_jet
from ..floored cimport FLOOR
from ..form cimport Demand, Form
from ..placing cimport least_scale


cdef inline loop reshape(Demand* d, Lanes lanes) noexcept nogil:
    cdef double location
    cdef int i
    for i in range(lanes.start, lanes.stop):
        location = d.location.value[i]
        d.shaped.parameter[FLOOR][i] = (0 - location) / at_least(d.scale.value[i], least_scale())
        d.certain[i] = at_least(location, 0)
        store_jet(&d.unfloored, i, jet_in(&d.location, i))
        store_jet(&d.location, i, Jet(0 * location, 0, 0))


cdef inline double to_stock_factor(const Demand* d, int i, double x) noexcept nogil:
    if d.scale.value[i] == least_scale():  # x is then the stock itself
        return x - d.unfloored.value[i]
    return x + d.shaped.parameter[FLOOR][i]


cdef inline double from_stock_factor(const Demand* d, int i, double z) noexcept nogil:
    return z - d.shaped.parameter[FLOOR][i]


cdef inline void declare(Form* form) noexcept nogil:
    form.reshape, form.is_floored = reshape, True
    form.to_stock_factor, form.from_stock_factor = to_stock_factor, from_stock_factor
