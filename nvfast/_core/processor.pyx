"""Choose the instruction set of the tuned kernels."""

import os
from importlib import import_module, util

from .special cimport has_avx2, has_avx512

cdef Tuned entry = NULL
cdef object current = None


cdef Tuned tuned_kernels() noexcept nogil:
    return entry


def available():
    """The variants that were built and that this processor runs, fastest first."""
    runs = {"avx512": has_avx512(), "avx2": has_avx2(), "portable": True}
    return [name for name in runs if runs[name] and util.find_spec(f"{__package__}.lanes.{name}")]


def active():
    """The name of the variant in use."""
    return current


def select(name):
    """Use the named variant from now on, in every thread."""
    global entry, current
    if name not in available():
        raise ValueError(f"NVFAST_SIMD must be one of {available()} on this machine, got {name!r}")
    entry = <Tuned><size_t>import_module(f"{__package__}.lanes.{name}").ENTRY
    current = name


select(os.environ.get("NVFAST_SIMD", "").lower() or available()[0])
