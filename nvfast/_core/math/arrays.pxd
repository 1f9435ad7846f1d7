# Aligned memory, growable arrays, and search in a sorted one.

from libc.stdlib cimport free, malloc, realloc

cdef enum:
    FEW_VALUES = 32  # are sooner compared all at once, in vectors, than bisected


cdef struct Array:  # all zeros is an empty one
    void* data
    Py_ssize_t size, room


cdef inline void* allocate_rows(size_t size) noexcept nogil:
    """Memory aligned to 64 bytes, as a Row needs, or NULL. The byte before holds the shift."""
    cdef unsigned char* space = <unsigned char*>malloc(size + 64)
    cdef size_t shift = 64 - (<size_t>space & 63)
    if space == NULL:
        return NULL
    space[shift - 1] = <unsigned char>shift
    return space + shift


cdef inline void free_rows(void* rows) noexcept nogil:
    if rows != NULL:
        free(<unsigned char*>rows - (<unsigned char*>rows - 1)[0])


cdef inline bint resize(Array* array, Py_ssize_t size, size_t width) noexcept nogil:
    """Hold `size` elements of `width` bytes, or return False and stay as it was."""
    cdef void* larger
    if size > array.room:
        larger = realloc(array.data, (size + size // 2 + 16) * width)
        if larger == NULL:
            return False
        array.data, array.room = larger, size + size // 2 + 16
    array.size = size
    return True


cdef inline void release(Array* array) noexcept nogil:
    free(array.data)
    array[0] = Array(NULL, 0, 0)


cdef inline int by_first_double(const void* left, const void* right) noexcept nogil:
    """The order for qsort of structs that start with their key."""
    return ((<double*>left)[0] > (<double*>right)[0]) - ((<double*>left)[0] < (<double*>right)[0])


cdef inline Py_ssize_t count_up_to(const double* values, Py_ssize_t size, double x) noexcept nogil:
    """The number of ascending values that are at most x."""
    cdef Py_ssize_t start = 0, count = 0, half, j
    while size > FEW_VALUES:
        half = size >> 1
        start += half * (values[start + half - 1] <= x)
        size -= half
    for j in range(size):
        count += values[start + j] <= x
    return start + count
