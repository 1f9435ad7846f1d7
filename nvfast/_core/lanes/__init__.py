"""The tuned kernels: one source in the .pxd files, compiled once for each instruction set.

Every loop runs over a whole block and has no branch that depends on a lane, so the C compiler
turns it into SIMD instructions, and a lane's result does not depend on its neighbours.

Never join a condition on the whole block to a lane's with & or |. GCC 12 spreads such a mask over
only the first eight lanes under AVX-512. Test it outside the loop, or turn it into a number.
"""
