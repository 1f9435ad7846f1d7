"""Build and solve a problem of one item, whose time is otherwise nearly all the interpreter's."""

cimport cython
from cpython.object cimport PyObject_GenericSetAttr, PyObject_TypeCheck, PyTypeObject
from libc.float cimport DBL_MAX
from libc.stdint cimport uint32_t, uint8_t

from .bridge cimport Program
from .call cimport Input, Job, open_job

cdef enum:
    MAX_VALUES = 32  # more than any problem's parts and terms have

cdef object new_object = object.__new__
cdef tuple PRICES = (0.0, DBL_MAX)


cdef inline object as_float_in(value, tuple domain):
    """None unless the value is a plain number within the domain."""
    if type(value) is int and -10**18 < value < 10**18:
        value = float(value)
    elif type(value) is not float:
        return None
    return value if <double>domain[0] <= <double>value <= <double>domain[1] else None


def store(part, name, value):
    """Set an attribute of an immutable object, without making its __dict__."""
    PyObject_GenericSetAttr(part, name, value)


def adopt(part, name, other):
    """Store another part as an attribute, and take on its shape and its pending checks."""
    PyObject_GenericSetAttr(part, name, other)
    if other._shape or other._lazy:
        part._adopt(name, other)


def bind(part, /, **values):
    """Convert, check and store numeric parameters."""
    cdef dict domains = part._domains
    for name, value in values.items():
        value = as_float_in(value, <tuple>domains[name])
        if value is None:
            return part._bind_any(values)
        PyObject_GenericSetAttr(part, name, value)


def bind_two(part, first, second=None):
    """The same for a part's one or two fields, in half the time."""
    cdef dict domains = part._domains
    cdef tuple fields = part._fields
    cdef Py_ssize_t j
    for j in range(len(fields)):
        name = fields[j]
        value = as_float_in(second if j else first, <tuple>domains[name])
        if value is None:
            return part._bind_any(dict(zip(fields, (first, second))))
        PyObject_GenericSetAttr(part, name, value)


def bind_terms(problem, tuple declared, tuple values):
    """Store each value that is not its default. Return those by name, if all are plain numbers.

    `declared` has the name, the default and the domain of each.
    """
    cdef dict terms = {}
    cdef Py_ssize_t j
    cdef tuple term
    for j in range(len(values)):
        value, term = values[j], <tuple>declared[j]
        if value is term[1]:
            continue
        value = as_float_in(value, <tuple>term[2])
        if value is None:
            return None
        terms[term[0]] = value
        PyObject_GenericSetAttr(problem, term[0], value)
    PyObject_GenericSetAttr(problem, "_terms", terms)
    return terms


cdef struct Values:
    Input inputs[MAX_VALUES]
    int count


cdef inline void append(Values* values, double value) noexcept:
    if values.count < MAX_VALUES:
        values.inputs[values.count] = Input(NULL, 0, False, value)
    values.count += 1


@cython.final
cdef class ScalarSolver:
    """It keeps one Program for each kind of problem: the types of its parts, and its terms' names.

    `prepare(problem, holds_price)` makes that program. Its inputs are the numbers of the demand
    and then of the risk measure, in the order of their fields; the terms; and a held price.
    """

    cdef dict programs
    cdef object prepare, part_type, solution_type
    cdef tuple statuses

    def __init__(self, prepare, part_type, solution_type, statuses):
        self.programs, self.prepare, self.part_type = {}, prepare, part_type
        self.solution_type, self.statuses = solution_type, tuple(statuses)

    cdef int describe(self, part, list kind, Values* values) except -1:
        """Returns whether the part holds nothing but numbers, names and such parts."""
        kind.append(type(part))
        for name in <tuple>part._fields:
            value = getattr(part, name, None)
            if type(value) is float:
                append(values, value)
            elif type(value) is str:
                kind.append(value)
            elif (
                not (
                    PyObject_TypeCheck(value, <PyTypeObject*>self.part_type)
                    and self.describe(value, kind, values)
                )
            ):
                return False
        return True

    def solve(self, problem, price):
        """None for a problem or a price that needs the general route."""
        cdef list kind = [price is None]
        cdef double found[4]
        cdef uint8_t status = 0
        cdef uint32_t detail = 0
        cdef Values values
        cdef Job job
        cdef int j
        values.count, risk = 0, problem.risk
        if not self.describe(problem.demand, kind, &values):
            return None
        if risk is not None and not self.describe(risk, kind, &values):
            return None
        for name, value in (<dict>problem._terms).items():
            kind.append(name)
            append(&values, value)
        if price is not None:
            price = as_float_in(price, PRICES)
            if price is None:
                return None
            append(&values, price)
        key = tuple(kind)
        cdef Program program = self.programs.get(key)
        if program is None:
            program = self.programs[key] = self.prepare(problem, price is not None)
        if not len(program.arrays) == values.count <= MAX_VALUES:
            return None

        open_job(&job, values.inputs, &status)
        job.count, job.detail = 4, &detail
        for j in range(4):
            job.values[j] = found + j
        program.run_one(&job)

        solution = new_object(self.solution_type)
        PyObject_GenericSetAttr(solution, "price", found[0])
        PyObject_GenericSetAttr(solution, "quantity", found[1])
        PyObject_GenericSetAttr(solution, "stock_factor", found[2])
        PyObject_GenericSetAttr(solution, "objective", found[3])
        PyObject_GenericSetAttr(solution, "status", self.statuses[status])
        PyObject_GenericSetAttr(solution, "_detail", detail)
        PyObject_GenericSetAttr(solution, "_problem", problem)
        if price is not None:
            PyObject_GenericSetAttr(solution, "_given", {"price": price})
        return solution
