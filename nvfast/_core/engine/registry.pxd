# The kernels of every part. The build lists them, in the order of their files' names.

from ..demand.curve cimport Shape
from ..demand.form cimport Form
from ..noise.family cimport Family
from ..risk.measure cimport Measure

cdef enum:
    MAX_KERNELS = 64  # of one kind


cdef struct Registry:
    Family families[MAX_KERNELS]
    Shape curves[MAX_KERNELS]
    Form forms[MAX_KERNELS]
    Measure measures[MAX_KERNELS]
