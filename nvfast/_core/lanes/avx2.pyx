"""The tuned kernels, compiled for AVX2 with fused multiply-add."""

from .dispatch cimport run

ENTRY = <size_t>&run
