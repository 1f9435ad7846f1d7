"""The allowed prices, and the allowed orders at a price."""
