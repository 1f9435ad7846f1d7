"""How price and noise make demand."""
