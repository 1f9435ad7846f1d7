"""Newton's method and its certificates."""
