"""The hedged price and its pieces."""
