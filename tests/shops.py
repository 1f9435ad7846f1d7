"""Simulated shops, and their best decisions by brute force."""

import numpy as np
import pandas as pd
from scipy import stats

import nvfast as nv

DAYS = pd.date_range("2023-03-06", periods=350)  # from a Monday to a Sunday
WEEKS = pd.date_range("2021-02-01", periods=200, freq="7D")
COLUMNS = {"item": "item", "price": "price", "units": "units", "date": "date"}


def shop(rng, dates, items, *, level=120, slope=-2.2, prices=(4, 4.5, 5, 5.5), noise=0.12):
    """Sales of `level` at a price of 5: lognormal, or Poisson where the level is below 10.

    The level and the slope broadcast to one row an item and one column a date.
    """
    price = rng.choice(np.array(prices, float), (items, len(dates)))
    mean = level * (price / 5) ** slope
    smooth = np.round(mean * rng.lognormal(0, noise, price.shape))
    units = np.where(
        np.max(np.broadcast_to(level, price.shape), 1)[:, None] < 10, rng.poisson(mean), smooth
    )
    return pd.DataFrame(
        {
            "item": np.repeat(np.arange(items), len(dates)),
            "date": np.tile(dates, items),
            "price": price.ravel(),
            "units": units.ravel(),
        }
    )


def planned(sales, **options):
    return nv.plan(sales, **COLUMNS | {"cost": 2.5} | options)


def poisson_profits(mean, price, cost, most=400):
    """Of the orders 0, 1, 2 and so on, along a new last axis."""
    mean, price = np.asarray(mean)[..., None], np.asarray(price)[..., None]
    gains = price * stats.poisson.sf(np.arange(most), mean) - cost
    return np.cumsum(gains, -1) - gains


def lognormal_profit(median, deviation, price, cost, order=None):
    """Of an order, or of the best one."""
    if order is None:
        order = median * np.exp(deviation * stats.norm.ppf(1 - cost / price))
    z = np.log(order / median) / deviation
    sales = median * np.exp(deviation**2 / 2) * stats.norm.cdf(z - deviation)
    return price * (sales + order * stats.norm.sf(z)) - cost * order


def long_run(levels, draws, life, cost, holding, freshest_first=0.0):
    """Profit and waste a period at a price of 1, for each level that the stock is topped up to.

    The draws of demand have a row for each period, and a column for each run.
    """
    levels = np.array(levels, float)[:, None]
    batches = [np.zeros((len(levels), draws.shape[1])) for _ in range(life - 1)]  # oldest first
    profit = waste = 0
    for demand in draws:
        batches.append(np.maximum(levels - sum(batches), 0))
        profit += (1 - cost) * np.minimum(sum(batches), demand)
        for share, order in ((freshest_first, batches[::-1]), (1 - freshest_first, batches)):
            wanted = share * demand
            for batch in order:
                sold = np.minimum(batch, wanted)
                batch -= sold
                wanted = wanted - sold
        expired = batches.pop(0)
        profit, waste = profit - cost * expired - holding * sum(batches), waste + expired
    return profit.mean(1) / len(draws), waste.mean(1) / len(draws)
