"""The bridge from Python: describe a call, bind it to arrays, and run it without the GIL."""

cimport cython
from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS,
    PyBUF_STRIDES,
    PyBUF_WRITABLE,
    PyBuffer_IsContiguous,
    PyBuffer_Release,
    PyObject_GetBuffer,
)
from cpython.exc cimport PyErr_Occurred
from libc.stdint cimport uint32_t, uint8_t
from libc.stdlib cimport free, realloc

from . cimport call as plain
from . cimport codes
from .call cimport Rule, constant
from .fusing cimport Fusable, choose_kernel, fusable_among
from .processor cimport engine

import numpy as np

from .codes import Term
from .processor import KERNELS


cdef extern from "Python.h":
    int check_signals "PyErr_CheckSignals"()

cdef dict kernels = KERNELS
cdef Fusable fusable = fusable_among(KERNELS)
cdef dict terms_by_name = {name.lower(): int(term) for name, term in Term.__members__.items()}


@cython.final
cdef class Source:
    """A part as the core reads it. A number is a float, or an array that broadcasts."""

    def __init__(
        self, str kernel, tuple columns=(), table=None, row=0.0, tuple components=(),
        tuple weights=(), Source levels=None,
    ):
        self.kernel, self.columns, self.table, self.row = kernel, columns, table, row
        self.components, self.weights, self.levels = components, weights, levels


@cython.final
cdef class Parts:
    """The parts of a demand. Those that it lacks are None."""

    def __init__(self, Source form, Source location, Source scale, Source noise):
        self.form, self.location, self.scale, self.noise = form, location, scale, noise


cdef void* resized(void* memory, size_t size) except NULL:
    memory = realloc(memory, size + 1)
    if memory == NULL:
        raise MemoryError
    return memory


cdef void* data_of(array, Py_ssize_t size, int flags) except? NULL:
    """The data of a contiguous array of exactly `size` bytes."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | flags)
    cdef void* data = view.buf
    cdef Py_ssize_t length = view.len
    PyBuffer_Release(&view)
    if length != size:
        raise ValueError(f"expected a buffer of {size} bytes, got {length}")
    return data


def related(int relation, x, y):
    """Whether two floats meet a codes.Relation, or which items of two arrays do."""
    if type(x) is float and type(y) is float:
        return plain.related(<codes.Relation>relation, x, y)
    x, y = [np.array(v, np.float64, order="C") for v in np.broadcast_arrays(x, y)]
    holds = np.empty(x.shape, bool)
    cdef Py_ssize_t size = holds.size, i
    cdef const double* first = <const double*>data_of(x, 8 * size, 0)
    cdef const double* second = <const double*>data_of(y, 8 * size, 0)
    cdef uint8_t* out = <uint8_t*>data_of(holds, size, PyBUF_WRITABLE)
    for i in range(size):
        out[i] = plain.related(<codes.Relation>relation, first[i], second[i])
    return holds


@cython.final
cdef class Program:
    """An operation on a model. Its `arrays` are the inputs that it reads, `leading` ones first."""

    def __cinit__(
        self, int operation, Parts demand not None, Source risk, Source ladder, dict terms not None,
        tuple checks=(), leading=(),
    ):
        cdef Column column
        cdef int j
        plain.clear_call(&self.call, <codes.Operation>operation)
        self.arrays = list(leading)
        self.bind_part(&self.call.form, demand.form)
        self.bind_part(&self.call.location, demand.location)
        self.bind_part(&self.call.scale, demand.scale)
        self.bind_part(&self.call.noise, demand.noise)
        self.bind_part(&self.call.risk, risk)
        self.bind_part(&self.call.ladder, ladder)
        self.call.component_count = 0 if demand.noise is None else len(demand.noise.components)
        if self.call.component_count > codes.MAX_COMPONENTS:
            raise ValueError("too many components")
        if self.call.component_count:
            self.call.components = <Part*>resized(NULL, self.call.component_count * sizeof(Part))
        for j in range(self.call.component_count):
            self.bind_part(&self.call.components[j], demand.noise.components[j])
            self.bind_column(&self.call.components[j].weight, demand.noise.weights[j])
        for name, value in terms.items():
            self.bind_column(&column, value)
            plain.set_term(&self.call, <codes.Term><int>terms_by_name[name], column)
        for check in checks:
            self.add_rule(check.test, check.values)
        choose_kernel(&self.call, &fusable)

    def __dealloc__(self):
        free(self.call.components)
        free(self.call.rules)

    cdef int bind_column(self, Column* column, value) except -1:
        cdef int j
        if type(value) is float:
            column[0] = constant(value)
            return 0
        for j in range(len(self.arrays)):
            if self.arrays[j] is value:
                break
        else:
            j = len(self.arrays)
            self.arrays.append(value)
        column[0] = Column(j, 0)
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
        self.bind_rows(&part.table, source)
        self.bind_rows(&part.levels, source.levels)
        return 0

    cdef int bind_rows(self, Rows* rows, Source source) except -1:
        if source is not None and source.table is not None:
            self.tables = [source.table, self.tables]
            rows.data = <const double*>data_of(source.table, 8 * source.table.size, 0)
            rows.width = source.table.shape[1]
            self.bind_column(&rows.row, source.row)
        return 0

    cdef int add_rule(self, test, tuple values) except -1:
        """A test is a Domain or a Relation. Ranges of one input become one rule."""
        cdef Rule rule
        cdef Rule* other
        cdef int j
        self.bind_column(&rule.x, values[0])
        self.bind_column(&rule.y, values[len(values) - 1])
        rule.relation, rule.low, rule.high, rule.is_implied = codes.WITHIN, 0, 0, False
        if len(values) == 2:
            rule.relation = <codes.Relation><int>test.code
        else:
            rule.low, rule.high = test.low, test.high
        for j in range(self.call.rule_count):
            other = self.call.rules + j
            if other.relation != codes.WITHIN or rule.relation != codes.WITHIN:
                continue
            if other.x.input == rule.x.input >= 0:
                other.low, other.high = max(other.low, rule.low), min(other.high, rule.high)
                return 0
        self.call.rules = <Rule*>resized(self.call.rules, (self.call.rule_count + 1) * sizeof(Rule))
        self.call.rules[self.call.rule_count] = rule
        self.call.rule_count += 1
        return 0

    cdef int run_one(self, Job* job) except -1:
        """Run one item. A fused kernel is done sooner than the GIL could be handed over."""
        cdef bint done
        job.should_stop = has_signal
        if self.call.fused:
            done = engine()(&self.call, job, 0, 1)
        else:
            with nogil:
                done = engine()(&self.call, job, 0, 1)
        return raise_failure(done)

    def run_alone(self, int outputs):
        """Run a program that has no arrays. Returns its values, its status and its detail."""
        cdef double values[<int>codes.MAX_OUTPUTS]
        cdef uint8_t status = 0
        cdef uint32_t detail = 0
        cdef Job job
        cdef int j
        if self.arrays:
            raise ValueError("a program with arrays needs a batch")
        plain.open_job(&job, NULL, &status)
        job.count, job.detail = min(outputs, <int>codes.MAX_OUTPUTS), &detail
        for j in range(job.count):
            job.values[j] = values + j
        self.run_one(&job)
        return [values[j] for j in range(job.count)], status, detail


@cython.final
cdef class Batch:
    """A program with an array or a float for each of its inputs, all broadcast to one shape.

    An array of doubles or floats is read where it lies, if one stride steps through its items.
    """

    def __init__(self, Program program not None, list arrays not None, tuple shape not None):
        cdef int j
        if len(arrays) != len(program.arrays):
            raise ValueError(f"the program has {len(program.arrays)} inputs, got {len(arrays)}")
        self.program, self.held, self.size = program, [], 1
        for length in shape:
            self.size *= length
        self.inputs = <Input*>resized(self.inputs, len(arrays) * sizeof(Input))
        plain.open_job(&self.job, self.inputs, NULL)
        for j in range(len(arrays)):
            self.feed(self.inputs + j, arrays[j], shape)

    def __dealloc__(self):
        free(self.inputs)

    cdef int feed(self, Input* source, array, tuple shape) except -1:
        cdef Py_buffer view
        cdef bint is_flat
        if type(array) is float or array.size == 1:
            source[0] = Input(NULL, 0, False, array if type(array) is float else array.item())
            return 0
        if array.shape != shape:
            array = np.broadcast_to(array, shape)
        if array.dtype.char not in "df" or not array.dtype.isnative:
            array = array.astype(np.float64)
        PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
        is_flat = view.ndim == 1 or PyBuffer_IsContiguous(&view, b"C")
        source[0] = Input(<const char*>view.buf, view.itemsize, view.itemsize == 4, 0)
        if view.ndim == 1:
            source.stride = view.strides[0]
        PyBuffer_Release(&view)
        self.held.append(array)
        return 0 if is_flat else self.feed(source, array.reshape(-1), (self.size,))

    cdef void* address(self, array, Py_ssize_t width) except? NULL:
        self.held.append(array)
        return NULL if array is None else data_of(array, width * self.size, PyBUF_WRITABLE)

    def write_to(self, list values, status, detail, bint has_failures=False):
        """Name the float64, uint8 and uint32 arrays that the ranges write to, as in a Job."""
        self.job.count = min(len(values), <int>codes.MAX_OUTPUTS)
        for j in range(self.job.count):
            self.job.values[j] = <double*>self.address(values[j], 8)
        self.job.status = <uint8_t*>self.address(status, 1)
        self.job.detail = <uint32_t*>self.address(detail, 4)
        self.job.has_failures = has_failures

    def run(self, Py_ssize_t start, Py_ssize_t stop):
        """Run a range of the items. Several threads may run ranges that do not overlap."""
        cdef Job job = self.job
        cdef bint done
        if job.status == NULL or not 0 <= start <= stop <= self.size:
            raise ValueError("the batch has no outputs, or no such range")
        job.should_stop, job.context = poll, <void*>&self.cancelled
        with nogil:
            done = engine()(&self.program.call, &job, start, stop)
        raise_failure(done)

    def cancel(self):
        """Make the ranges that are running stop soon."""
        self.cancelled = True


cdef bint has_signal(void* _) noexcept nogil:
    """Let Python handle signals. What a handler raises stays pending, for the caller to raise."""
    with gil:
        return check_signals() != 0


cdef bint poll(void* cancelled) noexcept nogil:
    return has_signal(NULL) or (<bint*>cancelled)[0]


cdef int raise_failure(bint done) except -1:
    """Raise what stopped the engine, if anything did."""
    if PyErr_Occurred() != NULL:
        return -1
    if not done:
        raise MemoryError
    return 0
