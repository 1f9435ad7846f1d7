"""Choose the instruction set of the engine."""

import os
from importlib import import_module, util


cdef extern from "scalar.h" nogil:
    bint has_avx2 "nv_has_avx2"()
    bint has_avx512 "nv_has_avx512"()

cdef Engine entry = NULL
cdef object current = None
KERNELS = {}


cdef Engine engine() noexcept nogil:
    return entry


def available():
    """The variants that were built and that this processor runs, fastest first."""
    runs = {"avx512": has_avx512(), "avx2": has_avx2(), "portable": True}
    return [name for name in runs if runs[name] and util.find_spec(f"{__package__}.engine.{name}")]


def active():
    """The name of the variant in use."""
    return current


def select(name):
    """Use the named variant from now on, in every thread."""
    global entry, current
    if name not in available():
        raise ValueError(f"NVFAST_SIMD must be one of {available()} on this machine, got {name!r}")
    module = import_module(f"{__package__}.engine.{name}")
    entry, current = <Engine><size_t>module.ENGINE, name
    KERNELS.update(module.KERNELS)


select(os.environ.get("NVFAST_SIMD", "").lower() or available()[0])
