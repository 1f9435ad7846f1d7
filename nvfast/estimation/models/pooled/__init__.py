"""The two models that learn across items: log sales, and counts."""
