"""The operations on a call, compiled once for each instruction set."""
