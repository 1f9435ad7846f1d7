"""The workloads that solve problems or evaluate functions, each with its rivals."""

from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from typing import Any

import loops
import numpy as np
import vectorised
import workloads
from harness import Answer, Rival, Workload
from workloads import BACKORDERS, Items

import nvfast as nv
from nvfast._core import processor

LOOPED = 500  # items given to a per-item rival


def optional(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        return None


def additive(items: Items, noise: Any = None, **terms: Any) -> nv.Newsvendor:
    demand = nv.Additive(nv.Linear(items.a, items.b), noise or nv.Normal(0, items.std))
    if "risk" not in terms:
        terms["risk"] = nv.MeanVariance(items.aversion)
    return nv.Newsvendor(demand, cost=items.cost, **terms)


def multiplicative(items: Items, family: Any, **terms: Any) -> nv.Newsvendor:
    demand = nv.Multiplicative(nv.Isoelastic(items.a, items.b), family(1, items.std))
    if "risk" not in terms:
        terms["risk"] = nv.MeanVariance(items.aversion)
    return nv.Newsvendor(demand, cost=items.cost, **terms)


def numpy_rivals(name: str, rival: Any, columns: Any, target: float) -> list[Rival]:
    """A vectorised rival on whole arrays, as it is usually written, and in cache-sized blocks."""
    count = len(columns[0])
    return [
        Rival(f"{name}, whole arrays", partial(rival, *columns), count, target),
        Rival(f"{name}, in blocks", partial(vectorised.in_blocks, rival, *columns), count, target),
    ]


def loop(
    solve: Callable[..., Answer], columns: Any, target: float | None, name: str = "SciPy loop"
) -> Rival:
    rows = list(zip(*(column[:LOOPED].tolist() for column in columns), strict=True))
    return Rival(
        name,
        lambda: list(zip(*(solve(*row) for row in rows), strict=True)),
        len(rows),
        target,
        1e-6,
    )


def classic(count: int) -> Iterator[Workload]:
    add, mul, wide = (
        workloads.additive(count),
        workloads.multiplicative(count),
        processor.active() == "avx512",
    )
    numba = optional("compiled")
    yield Workload(
        "additive normal, mean-variance",
        count,
        lambda: additive(add).solve(workers=1),
        [
            *numpy_rivals("NumPy Newton", vectorised.additive, add, 8 if wide else 5),
            *numpy_rivals(
                "SciPy elementwise", vectorised.additive_elementwise, add, 40 if wide else 25
            ),
            Rival("Numba Newton", numba and partial(numba.additive, *add), count, 3 if wide else 2),
            loop(lambda *row: loops.mean_variance(loops.normal, -2, 1, 0, row), add, None),
        ],
    )
    for name, family in (("lognormal", nv.LogNormal), ("normal", nv.Normal)):
        rival = partial(vectorised.multiplicative, lognormal=family is nv.LogNormal)
        yield Workload(
            f"multiplicative {name}, mean-variance",
            count,
            lambda family=family: multiplicative(mul, family).solve(workers=1),  # type: ignore[misc]
            numpy_rivals("NumPy Newton", rival, mul, 5),
        )
    salvage, penalty, beta, premium = BACKORDERS
    terms = {"salvage": salvage * mul.cost, "shortage_penalty": penalty * mul.cost}
    terms |= {"backorder_premium": premium * mul.cost}
    yield Workload(
        "multiplicative normal, backorders",
        count,
        lambda: multiplicative(mul, nv.Normal, risk=None, backorder_fraction=beta, **terms).solve(
            workers=1
        ),
        [
            *numpy_rivals("NumPy Newton", vectorised.backorders, mul, 5),
            loop(loops.backorders, mul, 100),
        ],
    )
    yield Workload(
        "additive normal, CVaR(0.2)",
        count,
        lambda: additive(add, risk=nv.CVaR(0.2)).solve(workers=1),
        [
            *numpy_rivals("NumPy Newton", partial(vectorised.cvar, alpha=0.2), add, 5),
            loop(partial(loops.spectral, partial(loops.cvar_order, alpha=0.2)), add[:4], 100),
        ],
    )
    yield Workload(
        "additive normal, PowerSpectrum(0.5)",
        count,
        lambda: additive(add, risk=nv.PowerSpectrum(0.5)).solve(workers=1),
        [loop(partial(loops.spectral, partial(loops.power_order, k=0.5)), add[:4], 100)],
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

    looped = loop(by_stockpyl, columns, None, "stockpyl")
    yield Workload(
        "fixed price, normal, risk neutral",
        count,
        lambda: nv.Newsvendor(nv.Normal(mean, std), cost=cost).solve(price=price, workers=1),
        [
            *numpy_rivals("NumPy ndtri", vectorised.fixed_price, columns, 2),
            Rival("inventorize", inventorize and by_inventorize, count, 8),
            looped if stockpyl else looped._replace(run=None),
        ],
    )

    def one(a: float, b: float, std: float, cost: float, aversion: float) -> Answer:
        demand = nv.Additive(nv.Linear(a, b), nv.Normal(0.0, std))
        best = nv.Newsvendor(demand, cost=cost, risk=nv.MeanVariance(aversion)).solve()
        return best.price, best.quantity, best.objective

    # stockpyl solves an easier problem, at a fixed price, so there are no answers to compare.
    ours = loop(one, items, None)
    timed = looped._replace(name="stockpyl, at a fixed price", target=25, tolerance=0)
    rival = timed if stockpyl else timed._replace(run=None)
    yield Workload("one scalar problem", ours.items, ours.run, [rival])  # type: ignore[arg-type]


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
                    for r in numpy_rivals("NumPy", partial(rival, name=name), (z, std), 4)
                ],
            )
    stock = items.std * scores
    yield Workload(
        "hedged price, additive normal",
        count,
        lambda: [additive(items).hedged_price(stock)],
        numpy_rivals("NumPy", vectorised.hedged_price, (stock, *items), 4),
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

    rival = Rival("A grid and bisection, item by item", bisect, min(LOOPED // 5, len(items.a)), 100)
    return Workload("pieces of the hedged price, additive normal", len(items.a), run, [rival])


def other_noises(count: int) -> Iterator[Workload]:
    """Additive mean-variance. The rival gets a tight bracket, in 16 cells if it has many peaks."""
    sample = np.random.default_rng(2).normal(size=50)
    for name, make, tail, bracket, cells in (
        ("Uniform", lambda s: nv.Uniform(-2 * s, 2 * s), loops.uniform, (-2, 2, -2), 1),
        (
            "TruncatedNormal",
            lambda s: nv.TruncatedNormal(0, s, -2 * s, 2 * s),
            loops.truncated,
            (-2, 2, -2),
            1,
        ),
        ("Exponential", lambda s: nv.Exponential(s, -s), loops.exponential, (-1, 2, -1), 1),
        ("Gamma", lambda s: nv.Gamma(3 * s, s), loops.gamma_noise, (1, 5, 0), 1),
        ("LogNormal", lambda s: nv.LogNormal(3 * s, s), loops.lognormal, (1, 5, 0), 1),
        ("Weibull", lambda s: nv.Weibull(2.5, 2 * s), loops.weibull, (0.1, 4, 0), 1),
        (
            "Triangular",
            lambda s: nv.Triangular(-2 * s, -s, 3 * s),
            loops.triangular,
            (-2, 3, -2),
            1,
        ),
        (
            "Mixture",
            lambda s: nv.Mixture([nv.Normal(-s, 0.3 * s), nv.Normal(s, 0.5 * s)], [0.5, 0.5]),
            loops.mixture,
            (-2, 2, 0),
            16,
        ),
        (
            "Empirical",
            lambda s: nv.Empirical(sample),
            loops.empirical(sample),
            (-1, 1, sample.min()),
            16,
        ),
        ("Poisson", lambda s: nv.Poisson(20), loops.poisson, (12.5, 28.5, 0), 16),
        (
            "NegativeBinomial",
            lambda s: nv.NegativeBinomial(20, 40**0.5),
            loops.negative_binomial,
            (12.5, 28.5, 0),
            16,
        ),
    ):
        items = workloads.additive(count if cells == 1 else max(count // 200, LOOPED))
        if name in ("Empirical", "Poisson", "NegativeBinomial"):  # the same noise for every item
            unit = items.std / (1 if name == "Empirical" else 5)
            items = Items(
                items.a / unit,
                items.b / unit,
                np.ones(len(unit)),
                items.cost,
                items.aversion * unit,
            )
        yield Workload(
            f"additive {name}, mean-variance",
            len(items.a),
            lambda make=make, items=items: additive(items, make(items.std)).solve(workers=1),  # type: ignore[misc]
            [
                loop(
                    lambda *row, t=tail, b=bracket, n=cells: loops.mean_variance(t, *b, row, n),
                    items,
                    100,
                )
            ],
        )
