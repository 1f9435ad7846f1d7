from .call cimport Engine


cdef Engine engine() noexcept nogil
