"""Branch and bound on the price."""
