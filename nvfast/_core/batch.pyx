"""The bridge from Python: bind a batch's columns once, then run ranges of it without the GIL."""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport NAN

from . cimport codes
from .item cimport Item
from .loading cimport close_item, open_item, reserve_searches
from .operations cimport operate, operate_alone
from .plan cimport Column, Output, Plan, Source, clear_plan, clear_source, set_value
from .processor cimport tuned_kernels
from .solver cimport Verdict


@cython.final
cdef class Batch:
    """One operation on `size` items.

    Each part is None or (kind, columns, table), and `terms` maps a term's code to its column. A
    column is a float, or a contiguous float64 array of the batch's size.
    """

    cdef Plan plan
    cdef Output output
    cdef int operation, option
    cdef Py_ssize_t size
    cdef list held
    cdef object error
    cdef public bint cancelled

    def __init__(
        self, int operation, int option, Py_ssize_t size, tuple parts, tuple noise, dict terms
    ):
        cdef int j
        self.operation, self.option, self.size = operation, option, size
        clear_plan(&self.plan)
        form, location, scale, risk, ladder = parts
        self.bind_source(&self.plan.form, form)
        self.bind_source(&self.plan.location, location)
        self.bind_source(&self.plan.scale, scale)
        self.bind_source(&self.plan.risk, risk)
        self.bind_source(&self.plan.ladder, ladder)
        if len(noise) > codes.MAX_COMPONENTS:
            raise ValueError("too many components")
        for j in range(len(noise)):
            self.bind_source(&self.plan.noise[j], noise[j])
        self.plan.components = len(noise) if len(noise) > 1 else 0
        for j, column in terms.items():
            self.bind_column(&self.plan.terms[j], column)
            self.plan.given |= 1 << j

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
        if type(value) is float:
            set_value(column, value)
        else:
            column.data = <const double*>self.address(value, 8 * self.size, 0)
            column.step = 1
        return 0

    cdef int bind_source(self, Source* source, tuple part) except -1:
        cdef int j
        if part is None:
            return 0
        clear_source(source, part[0], 0)
        columns, table = <tuple>part[1], part[2]
        for j in range(min(len(columns), 5)):
            self.bind_column(&source.columns[j], columns[j])
        if table is not None:
            source.table = <const double*>self.address(table, 8 * table.size, 0)
            source.width = table.shape[1]
        return 0

    def bind_outputs(self, list values, status, detail):
        """Name the float64, uint8 and uint16 arrays that the ranges write to."""
        self.output.count = min(len(values), 10)
        for j in range(self.output.count):
            self.output.values[j] = <double*>self.address(values[j], 8 * self.size, PyBUF_WRITABLE)
        self.output.status = <unsigned char*>self.address(status, self.size, PyBUF_WRITABLE)
        self.output.detail = <unsigned short*>self.address(detail, 2 * self.size, PyBUF_WRITABLE)

    cdef void open(self, Item* item) noexcept:
        open_item(item)
        item.poll = poll
        item.poll_context = <void*>self

    cdef int raise_interrupt(self) except -1:
        if self.error is not None:
            error, self.error = self.error, None
            raise error
        return 0

    def run_tuned(self, Py_ssize_t start, Py_ssize_t stop):
        """Run the tuned kernels on a range. Returns 0 if no item of it is left PENDING."""
        cdef Py_ssize_t left
        with nogil:
            left = tuned_kernels()(
                &self.plan, self.operation, self.option, start, min(stop, self.size), &self.output
            )
        return left

    def run_general(self, Py_ssize_t start, Py_ssize_t stop):
        """Run the general engine on the PENDING items of a range, and blank the failed ones."""
        cdef Item item
        cdef double out[10]
        cdef Verdict verdict
        cdef Py_ssize_t i
        cdef int j
        self.open(&item)
        if not reserve_searches(&item):
            raise MemoryError
        with nogil:
            for i in range(start, min(stop, self.size)):
                if self.output.status[i] == codes.PENDING:
                    verdict = operate(&item, &self.plan, i, self.operation, self.option, out)
                    if item.stopped:
                        break
                    self.output.status[i], self.output.detail[i] = verdict.status, verdict.detail
                    for j in range(self.output.count):
                        self.output.values[j][i] = out[j]
                if self.output.status[i] > codes.AT_BOUND:
                    for j in range(self.output.count):
                        self.output.values[j][i] = NAN
            close_item(&item)
        self.raise_interrupt()

    def run_alone(self, int outputs):
        """Run a batch of one valid item. Returns its values as floats, its status and detail."""
        cdef Item item
        cdef double out[10]
        cdef Verdict verdict
        self.open(&item)
        with nogil:
            verdict = operate_alone(&item, &self.plan, self.operation, self.option, out)
            close_item(&item)
        self.raise_interrupt()
        return [out[j] for j in range(min(outputs, 10))], verdict.status, verdict.detail


cdef bint poll(void* context) noexcept nogil:
    """Let Python handle signals, and return whether the batch should stop."""
    with gil:
        batch = <Batch>context
        try:
            PyErr_CheckSignals()
        except BaseException as error:
            batch.error, batch.cancelled = error, True
        return batch.cancelled
