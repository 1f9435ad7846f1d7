"""The workloads that solve problems or evaluate functions, each with its rivals."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import loops
import numpy as np
import vectorised
import workloads
from harness import Answer, Rival, Workload, optional
from problems import PATHS, additive, multiplicative, prepared, reusing
from workloads import BACKORDERS, Items

import nvfast as nv

LOOPED = 500  # items given to a per-item rival


def numpy_rivals(name: str, rival: Any, columns: Any) -> list[Rival]:
    """A vectorised rival on whole arrays, as it is usually written, and in cache-sized blocks."""
    count = len(columns[0])
    return [
        Rival(f"{name}, whole arrays", partial(rival, *columns), count),
        Rival(f"{name}, in blocks", vectorised.in_blocks(rival, *columns), count),
    ]


def loop(solve: Callable[..., Answer], columns: Any, name: str = "SciPy loop") -> Rival:
    rows = list(zip(*(column[:LOOPED].tolist() for column in columns), strict=True))
    return Rival(
        name, lambda: list(zip(*(solve(*row) for row in rows), strict=True)), len(rows), 1e-6
    )


def catalogues(items: Items) -> Iterator[Workload]:
    """The first workload as it comes in practice. Each is to be compared with that one."""
    count, table = len(items.a), np.column_stack(items)
    strided = Items(*table.T)
    terms = {"salvage": 0.2 * items.cost, "price_max": 2.5 * items.cost}
    yield Workload(
        "the same with salvage, `price_max` and strided inputs",
        count,
        lambda: additive(strided, **terms).solve(workers=1),
        prepared=prepared(additive, strided, **terms),
    )
    # With so much noise, most such items are beyond the certificate.
    is_hard = np.random.default_rng(1).random(count) < 0.02
    mixed = items._replace(std=np.where(is_hard, 12 * items.std, items.std))
    yield Workload(
        "the same, with 2% of items that are far noisier",
        count,
        lambda: additive(mixed).solve(workers=1),
        prepared=prepared(additive, mixed),
    )


def classic(count: int) -> Iterator[Workload]:
    add, mul = workloads.additive(count), workloads.multiplicative(count)
    numba, jax, out = optional("compiled"), optional("jitted"), np.empty((3, count))
    yield Workload(
        "additive normal, mean-variance",
        count,
        lambda: additive(add).solve(workers=1),
        [
            *numpy_rivals("NumPy Newton", vectorised.additive, add),
            *numpy_rivals("SciPy elementwise", vectorised.additive_elementwise, add),
            Rival("Numba Newton", numba and partial(numba.additive, *add, *out), count),
            Rival("JAX Newton", jax and jax.rival(jax.additive, *add), count),
            loop(lambda *row: loops.mean_variance(loops.normal, -2, 1, 0, row), add),
        ],
        prepared(additive, add),
    )
    yield from catalogues(add)
    for name, family in (("lognormal", nv.LogNormal), ("normal", nv.Normal)):
        rival = partial(vectorised.multiplicative, lognormal=family is nv.LogNormal)
        yield Workload(
            f"multiplicative {name}, mean-variance",
            count,
            lambda family=family: multiplicative(mul, family).solve(workers=1),  # type: ignore[misc]
            numpy_rivals("NumPy Newton", rival, mul),
            prepared(partial(multiplicative, family=family), mul),
        )
    salvage, penalty, beta, premium = BACKORDERS
    terms = {"salvage": salvage * mul.cost, "shortage_penalty": penalty * mul.cost}
    terms |= {"backorder_premium": premium * mul.cost}
    backordered = partial(multiplicative, family=nv.Normal, risk=None, backorder_fraction=beta)
    yield Workload(
        "multiplicative normal, backorders",
        count,
        lambda: backordered(mul, **terms).solve(workers=1),
        [
            *numpy_rivals("NumPy Newton", vectorised.backorders, mul),
            loop(loops.backorders, mul),
        ],
        prepared(backordered, mul, **terms),
    )
    yield Workload(
        "additive normal, CVaR(0.2)",
        count,
        lambda: additive(add, risk=nv.CVaR(0.2)).solve(workers=1),
        [
            *numpy_rivals("NumPy Newton", partial(vectorised.cvar, alpha=0.2), add),
            loop(partial(loops.spectral, partial(loops.cvar_order, alpha=0.2)), add[:4]),
        ],
        prepared(partial(additive, risk=nv.CVaR(0.2)), add),
    )
    yield Workload(
        "additive normal, PowerSpectrum(0.5)",
        count,
        lambda: additive(add, risk=nv.PowerSpectrum(0.5)).solve(workers=1),
        [loop(partial(loops.spectral, partial(loops.power_order, k=0.5)), add[:4])],
    )


def single_period(count: int) -> Iterator[Workload]:
    items = workloads.additive(count)
    columns = mean, std, cost, price = (
        items.a,
        items.std,
        items.cost,
        (items.a / items.b + items.cost) / 2,
    )
    stockpyl, inventorize = optional("stockpyl.newsvendor"), optional("inventorize")

    def by_stockpyl(mean: float, std: float, cost: float, price: float) -> Answer:
        order, mismatch = stockpyl.newsvendor_normal(cost, price - cost, mean, std)
        return price, order, (price - cost) * mean - mismatch

    def by_inventorize() -> Answer:
        result = inventorize.MPN_singleperiod(mean, std, price, cost, 0, 0)
        return price, result["quantity"], result["profit"]

    looped = loop(by_stockpyl, columns, "stockpyl")
    solver = nv.Newsvendor(nv.Normal(0, 1), cost=1).prepare(
        "demand.mean", "demand.std", "cost", "price"
    )
    yield Workload(
        "fixed price, normal, risk neutral",
        count,
        lambda: nv.Newsvendor(nv.Normal(mean, std), cost=cost).solve(price=price, workers=1),
        [
            *numpy_rivals("NumPy ndtri", vectorised.fixed_price, columns),
            Rival("inventorize", inventorize and by_inventorize, count),
            looped if stockpyl else looped._replace(run=None),
        ],
        reusing(solver, *columns),
    )

    def one(a: float, b: float, std: float, cost: float, aversion: float) -> Answer:
        demand = nv.Additive(nv.Linear(a, b), nv.Normal(0.0, std))
        best = nv.Newsvendor(demand, cost=cost, risk=nv.MeanVariance(aversion)).solve()
        return best.price, best.quantity, best.objective

    ours = loop(one, items)
    again = loop(additive(Items(2, 1, 1, 1, 0)).prepare(*PATHS), items).run
    # stockpyl solves an easier problem, at a fixed price, so there are no answers to compare.
    timed = looped._replace(name="stockpyl, at a fixed price", tolerance=0)
    rival = timed if stockpyl else timed._replace(run=None)
    yield Workload("one scalar problem", ours.items, ours.run, [rival], lambda: again()[:3])  # type: ignore[arg-type, misc]


def functions(count: int) -> Iterator[Workload]:
    items, std = workloads.additive(count), workloads.multiplicative(count).std
    scores = np.random.default_rng(1).uniform(-1.5, 2, count)
    z = 1 + std * scores
    for family, rival in (
        (nv.Normal, vectorised.normal_function),
        (nv.LogNormal, vectorised.lognormal_function),
    ):
        for name in ("loss", "capped_mean", "capped_variance"):
            yield Workload(
                f"{family.__name__}.{name}",
                count,
                lambda f=family, name=name: [getattr(f(1, std), name)(z)],  # type: ignore[misc]
                [
                    r._replace(tolerance=1e-6)
                    for r in numpy_rivals("NumPy", partial(rival, name=name), (z, std))
                ],
            )
    stock, built, out = items.std * scores, additive(items), np.empty(count)
    yield Workload(
        "hedged price, additive normal",
        count,
        lambda: [additive(items).hedged_price(stock)],
        numpy_rivals("NumPy", vectorised.hedged_price, (stock, *items)),
        lambda: [built.hedged_price(stock, out=out)],
    )
    yield pieces(items.head(count // 10))


def pieces(items: Items) -> Workload:
    """Aversion strong enough to push the price to the cost. The answer is where that happens."""
    items = items._replace(
        aversion=(1 + items.aversion * items.cost * items.a) * items.a / (items.cost * items.std**2)
    )

    def run() -> Answer:
        lists = additive(items).hedged_pieces()
        return [[lists[item][-1].low for item in range(min(LOOPED // 5, len(lists)))]]

    def bisect() -> Answer:
        edges = []
        for row in zip(*items.head(LOOPED // 5), strict=True):
            problem = additive(Items(*row))
            z = row[2] * np.linspace(-7, 7, 2000)
            cell = np.flatnonzero(problem.hedged_price(z) != row[3])[-1]
            low, high = z[cell : cell + 2]
            for _ in range(40):
                middle = np.array([(low + high) / 2])
                low, high = (
                    (low, middle[0])
                    if problem.hedged_price(middle) == row[3]
                    else (middle[0], high)
                )
            edges.append(low)
        return [edges]

    rival = Rival("A grid and bisection, item by item", bisect, min(LOOPED // 5, len(items.a)))
    return Workload("pieces of the hedged price, additive normal", len(items.a), run, [rival])
