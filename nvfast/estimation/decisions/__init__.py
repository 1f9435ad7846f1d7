"""From fitted models to prices, orders and the notes on them."""
