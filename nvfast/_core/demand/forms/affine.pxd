# location + scale * noise. A missing location is 0, and a missing scale is 1.

from ..form cimport Form


cdef inline void declare(Form* form) noexcept nogil:
    form.reshape = NULL
