"""The solver. docs/methods.md derives its bounds and certificates."""
