"""The additive mean-variance model with each of the other noises, beside a SciPy loop."""

from collections.abc import Iterator

import loops
import numpy as np
import workloads
from harness import Workload
from problems import additive
from solving import LOOPED, loop
from workloads import Items

import nvfast as nv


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
                )
            ],
        )
