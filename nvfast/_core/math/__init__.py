"""Elementary and special functions, roots, quadrature and searches in one variable."""
