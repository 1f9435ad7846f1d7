"""The compiled half of a prepared solver: its Python call, and its C functions."""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.float cimport PyFloat_AsDouble, PyFloat_Check
from libc.math cimport NAN
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from . cimport codes
from .call cimport Job, open_job
from .processor cimport engine

import numpy as np

cdef enum:
    VERSION = 1  # NVFAST_VERSION in the header
    FLOAT = 1    # NVFAST_FLOAT
    FEW = 24     # inputs, which is all that a small stack has room for

cdef object ndarray = np.ndarray, new_tuple = tuple.__new__


cdef struct Inputs:  # a call's own copy of the solver's, in which it replaces the parameters
    Input* all
    Input few[FEW]


cdef inline bint open_inputs(const Handle* solver, Inputs* inputs) noexcept nogil:
    """False if memory has run out."""
    cdef size_t size = solver.input_count * sizeof(Input)
    inputs.all = &inputs.few[0] if solver.input_count <= FEW else <Input*>malloc(size)
    if inputs.all != NULL:
        memcpy(inputs.all, solver.inputs, size)
    return inputs.all != NULL


cdef inline void close_inputs(Inputs* inputs) noexcept nogil:
    if inputs.all != &inputs.few[0]:
        free(inputs.all)


cdef inline void open_one(Job* job, Input* inputs, double* result, uint8_t* status) noexcept nogil:
    cdef int j
    open_job(job, inputs, status)
    job.count, status[0] = 4, 0
    for j in range(4):
        job.values[j], result[j] = result + j, NAN


cdef int solve_one(const Handle* solver, const double* values, double* result) noexcept nogil:
    cdef Inputs inputs
    cdef uint8_t status
    cdef Job job
    cdef int j
    cdef bint completed = open_inputs(solver, &inputs)
    open_one(&job, inputs.all, result, &status)
    if solver.size not in (-1, 1):
        status = codes.INVALID
    elif completed:
        for j in range(solver.parameters):
            inputs.all[j] = Input(NULL, 0, False, values[j])
        completed = engine()(solver.call, &job, 0, 1)
    close_inputs(&inputs)
    if completed:
        return status
    result[0] = result[1] = result[2] = result[3] = NAN
    return codes.NOT_CONVERGED


cdef Py_ssize_t solve_many(
    const Handle* solver, Py_ssize_t count, const Values* columns,
    double* price, double* quantity, double* objective, uint8_t* status,
) noexcept nogil:
    cdef Py_ssize_t failures = 0, i
    cdef Inputs inputs
    cdef bint completed
    cdef Job job
    if count < 0 or solver.size not in (-1, count):
        return -1
    for i in range(solver.parameters):
        if not 0 <= columns[i].type <= FLOAT or (count and columns[i].data == NULL):
            return -1
    if not open_inputs(solver, &inputs):
        return -1
    for i in range(solver.parameters):
        inputs.all[i] = Input(<const char*>columns[i].data, columns[i].stride, columns[i].type, 0)
    open_job(&job, inputs.all, status)
    job.count = 4
    job.values[0], job.values[1], job.values[2], job.values[3] = price, quantity, NULL, objective
    memset(status, 0, count)
    completed = count == 0 or engine()(solver.call, &job, 0, count)
    close_inputs(&inputs)
    if not completed:
        return -1
    for i in range(count):
        failures += status[i] > codes.AT_BOUND
    return failures


cdef (size_t, size_t) extent(array) except *:
    """The first byte of an array, and the one after its last."""
    cdef Py_buffer view
    cdef Py_ssize_t reach
    cdef size_t low, high
    cdef int axis
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    low, high = <size_t>view.buf, <size_t>view.buf + view.itemsize
    for axis in range(view.ndim):
        reach = (view.shape[axis] - 1) * view.strides[axis]
        low, high = low + min(reach, 0), high + max(reach, 0)
    if view.len == 0:
        low = high = 0
    PyBuffer_Release(&view)
    return low, high


cpdef check_output(str name, array, str kind, tuple shape, list others):
    """Refuse an array that cannot take results of a type and shape, or overlaps another."""
    cdef size_t low, high, start, stop
    if type(array) is not ndarray or array.dtype.char != kind or not array.dtype.isnative:
        got = f"one of {array.dtype}" if type(array) is ndarray else type(array).__name__
        raise TypeError(f"{name} must be a NumPy array of {np.dtype(kind)}, got {got}")
    if array.shape != shape:
        raise ValueError(f"{name} must have the shape {shape}, got {array.shape}")
    if not array.flags.carray:
        raise ValueError(f"{name} must be writable, aligned and C-contiguous")
    low, high = extent(array)
    for other in others:
        if type(other) is not float:
            start, stop = extent(other)
            if start < high and low < stop and np.shares_memory(array, other):
                raise ValueError(f"{name} overlaps an input or another output")


cdef class Compiled:
    """A program whose first inputs are given in each call. A subclass adds what is not hot."""

    def _compile(self, Program program not None, int parameters, tuple shape, answer, statuses):
        if self.program is not None:
            raise RuntimeError("a solver is prepared only once")
        self.program, self.fixed, self.shape = program, program.arrays[parameters:], shape
        self.answer, self.statuses = answer, tuple(statuses)
        self.own = Batch(program, [0.0] * parameters + self.fixed, shape)
        self.handle = Handle(
            VERSION, parameters, solve_one, solve_many, &program.call, self.own.inputs,
            len(program.arrays), self.own.size if shape else -1,
        )

    @property
    def _address(self):
        return <size_t>&self.handle

    def __call__(self, *values, out=None, workers=None):
        cdef Inputs inputs
        cdef double result[4]
        cdef uint8_t status
        cdef Job job
        cdef int j
        if self.program is None or len(values) != self.handle.parameters:
            raise TypeError(f"expected a value for each of {self.names}, got {len(values)}")
        if out is not None or self.handle.size >= 0:
            return self.on_arrays(values, out, workers)
        for j in range(self.handle.parameters):
            if not (PyFloat_Check(values[j]) or type(values[j]) is int):
                return self.on_arrays(values, out, workers)
        if workers is not None:
            self._threads(workers)
        if not open_inputs(&self.handle, &inputs):
            raise MemoryError
        try:
            for j in range(self.handle.parameters):
                inputs.all[j] = Input(NULL, 0, False, PyFloat_AsDouble(values[j]))
            open_one(&job, inputs.all, result, &status)
            self.program.run_one(&job)
        finally:
            close_inputs(&inputs)
        return new_tuple(self.answer, (result[0], result[1], result[3], self.statuses[status]))

    cdef object on_arrays(self, tuple values, out, workers):
        cdef list arrays = [], others
        cdef tuple shape = self.shape
        cdef Batch batch
        for name, value in zip(self.names, values):
            if type(value) is not float:
                if type(value) is not ndarray or value.dtype.kind != "f":
                    value = self._convert(name, value)
                if type(value) is not float and value.shape != shape:
                    shape = self._broadcast(name, value.shape, shape) if shape else value.shape
            arrays.append(value)
        if out is None and not shape:
            return self(*map(float, arrays), workers=workers)
        threads = 1 if type(workers) is int and workers == 1 else self._threads(workers)
        if out is None:
            out = self._allocate(shape)
        else:
            if not isinstance(out, (tuple, list)) or len(out) != 4:
                raise TypeError("out must be four arrays: price, quantity, objective and status")
            others = [value for value in values if type(value) is ndarray] + arrays
            for name, kind, array in zip(OUTPUTS, "dddB", out):
                check_output(name, array, kind, shape, others)
                others.append(array)
        batch = Batch(self.program, arrays + self.fixed, shape)
        batch.write_to([out[0], out[1], None, out[2]], out[3], None)
        if batch.size:
            memset(batch.job.status, 0, batch.size)
            if threads == 1:
                batch.run(0, batch.size)
            else:
                self._spread(batch, batch.size, threads)
        return out if type(out) is self.answer else new_tuple(self.answer, out)


cdef tuple OUTPUTS = ("out.price", "out.quantity", "out.objective", "out.status")
