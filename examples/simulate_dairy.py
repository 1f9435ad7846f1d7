"""Print the simulated sales history that is stored as examples/simulated-dairy.csv."""

import numpy as np

#: Each product's category, shelf life in days, usual price, daily demand at it, and unit cost.
PRODUCTS = {
    "plain yoghurt": ("yoghurt", 5, 1.20, 60, 0.55),
    "greek yoghurt": ("yoghurt", 5, 1.80, 45, 0.75),
    "berry yoghurt": ("yoghurt", 4, 1.50, 30, 0.70),
    "whole milk": ("milk", 3, 1.10, 120, 0.60),
    "oat milk": ("milk", 7, 1.90, 40, 0.85),
}
SLOPE, DIVERSION = 3.0, 0.5  # half of the extra units of a small item come from its category
WEEKDAYS = [0.9, 0.85, 0.9, 1.0, 1.15, 1.35, 0.85]

rng = np.random.default_rng(0)
days = np.datetime64("2026-01-05") + np.arange(182)
category, life, usual, size, cost = map(np.array, zip(*PRODUCTS.values(), strict=True))
weekly = rng.choice([0.8, 0.9, 1, 1, 1, 1.1], (len(days) // 7, len(PRODUCTS)))
weekly[-1] = 1
price = np.round(usual * weekly.repeat(7, 0), 2)
pull, rivals = size * np.exp(-SLOPE * (price / usual - 1)), np.equal.outer(category, category)
mean = pull * (pull @ rivals / (size @ rivals)) ** -DIVERSION
units = np.round(mean * np.resize(WEEKDAYS, len(days))[:, None] * rng.gamma(16, 1 / 16, mean.shape))
print("product,category,day,price,units,cost,life")
for j, name in enumerate(PRODUCTS):
    for day, charged, sold in zip(days, price[:, j], units[:, j], strict=True):
        print(f"{name},{category[j]},{day},{charged:.2f},{sold:.0f},{cost[j]:.2f},{life[j]}")
