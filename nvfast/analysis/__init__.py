"""Tools to understand a solution: diagnosis, trade-offs and plots."""
