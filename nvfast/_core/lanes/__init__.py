"""The tuned kernels: one source in the .pxd files, compiled once for each instruction set.

Every loop runs over a whole block and has no branch that depends on a lane, so the C compiler
turns it into SIMD instructions, and a lane's result does not depend on its neighbours.
"""
