"""The bridge from Python: describe a call, bind its columns once, and run it without the GIL."""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint32_t, uint8_t

from . cimport call as plain
from . cimport codes
from .call cimport Column, Output, Part, Rule
from .processor cimport engine

from .codes import Term
from .processor import KERNELS

cdef dict kernels = KERNELS
cdef dict terms_by_name = {name.lower(): int(term) for name, term in Term.__members__.items()}
MAX_RULES = plain.MAX_RULES


@cython.final
cdef class Source:
    """A part as the core reads it. A number is a float, or an array that broadcasts."""

    cdef readonly str kernel
    cdef readonly tuple columns
    cdef readonly object table, row
    cdef readonly tuple components, weights

    def __init__(
        self, str kernel, tuple columns=(), table=None, row=0.0, tuple components=(),
        tuple weights=(),
    ):
        self.kernel, self.columns, self.table, self.row = kernel, columns, table, row
        self.components, self.weights = components, weights


@cython.final
cdef class Parts:
    """The parts of a demand. Those that it lacks are None."""

    cdef readonly Source form, location, scale, noise

    def __init__(self, Source form, Source location, Source scale, Source noise):
        self.form, self.location, self.scale, self.noise = form, location, scale, noise


@cython.final
cdef class Batch:
    """One operation on `size` items. `flatten` turns an array into a float or a whole column."""

    cdef plain.Call call
    cdef Output output
    cdef Py_ssize_t size
    cdef object flatten, error
    cdef list held
    cdef public bint cancelled

    def __init__(
        self, int operation, Parts demand not None, Source risk, Source ladder, dict terms not None,
        Py_ssize_t size=1, flatten=None,
    ):
        cdef Column column
        cdef int j
        self.size, self.flatten = size, flatten
        plain.clear_call(&self.call, <codes.Operation>operation)
        self.call.should_stop, self.call.context = poll, <void*>self
        self.bind_part(&self.call.form, demand.form)
        self.bind_part(&self.call.location, demand.location)
        self.bind_part(&self.call.scale, demand.scale)
        self.bind_part(&self.call.noise, demand.noise)
        self.bind_part(&self.call.risk, risk)
        self.bind_part(&self.call.ladder, ladder)
        self.call.component_count = 0 if demand.noise is None else len(demand.noise.components)
        if self.call.component_count > codes.MAX_COMPONENTS:
            raise ValueError("too many components")
        for j in range(self.call.component_count):
            self.bind_part(&self.call.components[j], demand.noise.components[j])
            self.bind_column(&self.call.components[j].weight, demand.noise.weights[j])
        for name, value in terms.items():
            self.bind_column(&column, value)
            plain.set_term(&self.call, <codes.Term><int>terms_by_name[name], column)

    cdef void* address(self, array, Py_ssize_t size, int flags) except? NULL:
        """The data of an array of exactly `size` bytes. The array is kept alive."""
        cdef Py_buffer view
        PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | flags)
        cdef void* data = view.buf
        cdef Py_ssize_t length = view.len
        PyBuffer_Release(&view)
        if length != size:
            raise ValueError(f"expected a buffer of {size} bytes, got {length}")
        if self.held is None:
            self.held = []
        self.held.append(array)
        return data

    cdef int bind_column(self, Column* column, value) except -1:
        if type(value) is not float:
            value = self.flatten(value)
        if type(value) is float:
            column[0] = Column(NULL, value)
        else:
            column[0] = Column(<const double*>self.address(value, 8 * self.size, 0), 0)
        return 0

    cdef int bind_part(self, Part* part, Source source) except -1:
        cdef int j
        if source is None:
            return 0
        plain.clear_part(part, kernels[source.kernel] if source.kernel else -1)
        if len(source.columns) > plain.PARAMETERS:
            raise ValueError(f"{source.kernel} has too many parameters")
        part.count = len(source.columns)
        for j in range(part.count):
            self.bind_column(&part.columns[j], source.columns[j])
        if source.table is not None:
            part.table = <const double*>self.address(source.table, 8 * source.table.size, 0)
            part.width = source.table.shape[1]
            self.bind_column(&part.row, source.row)
        return 0

    def require(self, column, double low, double high):
        """Make each item INVALID whose value in a whole column lies outside a range."""
        if self.call.rule_count == plain.MAX_RULES:
            raise ValueError("too many rules")
        self.call.rules[self.call.rule_count] = Rule(
            <const double*>self.address(column, 8 * self.size, 0), low, high
        )
        self.call.rule_count += 1

    def write_to(self, list values, status, detail):
        """Name the float64, uint8 and uint32 arrays that the ranges write to."""
        self.output.count = min(len(values), <int>codes.MAX_OUTPUTS)
        for j in range(self.output.count):
            self.output.values[j] = <double*>self.address(values[j], 8 * self.size, PyBUF_WRITABLE)
        self.output.status = <uint8_t*>self.address(status, self.size, PyBUF_WRITABLE)
        self.output.detail = NULL
        if detail is not None:
            self.output.detail = <uint32_t*>self.address(detail, 4 * self.size, PyBUF_WRITABLE)

    cdef int run_into(self, const Output* output, Py_ssize_t start, Py_ssize_t stop) except -1:
        cdef bint done
        with nogil:
            done = engine()(&self.call, start, stop, output)
        if self.error is not None:
            error, self.error = self.error, None
            raise error
        if not done:
            raise MemoryError
        return 0

    def run(self, Py_ssize_t start, Py_ssize_t stop, bint has_failures):
        """Run a range of the items. Several threads may run ranges that do not overlap."""
        cdef Output output = self.output
        if self.output.status == NULL or not 0 <= start <= stop <= self.size:
            raise ValueError("the batch has no outputs, or no such range")
        output.has_failures = has_failures
        self.run_into(&output, start, stop)

    def run_alone(self, int outputs):
        """Run a batch of one item. Returns its values as floats, its status and its detail."""
        cdef double values[<int>codes.MAX_OUTPUTS]
        cdef uint8_t status = 0
        cdef uint32_t detail = 0
        cdef Output output
        cdef int j
        output.count, output.status = min(outputs, <int>codes.MAX_OUTPUTS), &status
        output.detail = &detail
        output.has_failures = False
        for j in range(output.count):
            output.values[j] = values + j
        self.run_into(&output, 0, 1)
        return [values[j] for j in range(output.count)], status, detail


cdef bint poll(void* context) noexcept nogil:
    """Let Python handle signals, and return whether the batch should stop."""
    with gil:
        batch = <Batch>context
        try:
            PyErr_CheckSignals()
        except BaseException as error:
            batch.error, batch.cancelled = error, True
        return batch.cancelled
