"""Print the simulated sales history that is stored as examples/simulated-sales.csv."""

import numpy as np

#: Each product's usual price, weekly demand at that price, elasticity and unit cost.
PRODUCTS = {
    "rye loaf": (3.2, 140, -2.6, 1.7),
    "baguette": (1.8, 420, -2.9, 1.0),
    "croissant": (1.4, 600, -2.2, 0.6),
    "apple tart": (4.5, 60, -3.1, 2.6),
    "birthday cake": (24.0, 12, 0.0, 11.0),
}

rng = np.random.default_rng(0)
weeks = np.datetime64("2025-01-06") + 7 * np.arange(78)
print("product,week,price,units,promotion,stock,cost")
for name, (usual, size, elasticity, cost) in PRODUCTS.items():
    promotion = rng.random(len(weeks)) < 0.15
    factor = rng.choice(np.linspace(0.85, 1.25, 9), len(weeks)) * np.where(promotion, 0.85, 1)
    price = np.round(usual * (factor if elasticity else np.ones(len(weeks))), 2)
    mean = size * (price / usual) ** elasticity * np.where(promotion, 1.3, 1)
    season = 0.12 * np.sin(2 * np.pi * np.arange(len(weeks)) / 52.18)
    demand = np.round(mean * np.exp(season + rng.normal(0, 0.15, len(weeks))))
    stock = np.round(1.2 * mean)
    for row in zip(weeks, price, np.minimum(demand, stock), promotion, stock, strict=True):
        print(
            name
            + ",{},{:.2f},{:.0f},{:d},{:.0f},".format(*row[:3], int(row[3]), row[4])
            + str(cost)
        )
