"""The tuned kernels, compiled for AVX-512."""

from .dispatch cimport run

ENTRY = <size_t>&run
