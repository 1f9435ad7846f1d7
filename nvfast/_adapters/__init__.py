"""Arrays, SciPy distributions and callables, turned into what the core reads."""
