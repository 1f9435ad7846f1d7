"""From a sales history to demand models, plans and backtests."""
