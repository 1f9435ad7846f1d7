# What is known of the location and the scale between two prices that have no knot between them.

from libc.math cimport INFINITY

from ..lanes cimport Lanes
from ..math.intervals cimport Interval
from .curve cimport Curve, Enclosures, PriceIntervals, store_ranges
from .form cimport Demand, has_location


cdef inline bint has_knots(const Demand* d) noexcept nogil:
    cdef const Curve* location = &d.location_curve
    cdef const Curve* scale = &d.scale_curve
    return (
        (location.shape != NULL and location.shape.knot != NULL) or d.form.knot != NULL
        or (scale.shape != NULL and scale.shape.knot != NULL)
    )


cdef inline void enclose_curve(
    const Curve* curve, Lanes lanes, PriceIntervals intervals, Enclosures* out
) noexcept nogil:
    """NULL stands for a constant."""
    cdef double reach = 0 if curve == NULL else INFINITY
    cdef int i
    if curve != NULL and curve.shape.enclose != NULL:
        curve.shape.enclose(curve, lanes, intervals, out)
        return
    for i in range(lanes.start, lanes.stop):
        store_ranges(out, i, Interval(-reach, reach), Interval(-reach, reach))


cdef inline void enclose_location(
    const Demand* d, Lanes lanes, PriceIntervals intervals, Enclosures* out
) noexcept nogil:
    cdef bint moves = has_location(d) or (d.form.is_floored and d.location_curve.shape != NULL)
    enclose_curve(&d.location_curve if moves else NULL, lanes, intervals, out)


cdef inline void enclose_scale(
    const Demand* d, Lanes lanes, PriceIntervals intervals, Enclosures* out
) noexcept nogil:
    cdef const Curve* curve = &d.scale_curve
    if d.form.enclose_scale != NULL:
        d.form.enclose_scale(d, lanes, intervals, out)
    else:
        enclose_curve(curve if curve.shape != NULL else NULL, lanes, intervals, out)
