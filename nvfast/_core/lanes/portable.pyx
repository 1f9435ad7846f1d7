"""The tuned kernels, compiled for any processor."""

from .dispatch cimport run

ENTRY = <size_t>&run
