"""Convert scipy.stats distributions: to a compiled family if one matches, else to a table."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np

from .._core.codes import Limit
from .arrays import Floats
from .noise_tables import MAX_CELLS, Functions, distribution_table


class Match(NamedTuple):
    """The name of a class of noise, and the arguments that make it this distribution."""

    family: str
    arguments: tuple[Any, ...]


def _matching_family(frozen: Any) -> Match | None:
    from scipy import stats

    name = frozen.dist.name
    if not isinstance(getattr(stats, name, None), type(frozen.dist)):
        return None
    shapes = (frozen.dist.shapes or "").replace(",", " ").split()
    given = {**dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)), **frozen.kwds}
    p = {key: np.asarray(value, float) for key, value in {"loc": 0, "scale": 1, **given}.items()}
    loc, scale = p["loc"], p["scale"]
    if name == "norm":
        return Match(
            "Normal",
            (
                loc,
                scale,
            ),
        )
    if name == "uniform":
        return Match(
            "Uniform",
            (
                loc,
                loc + scale,
            ),
        )
    if name == "expon":
        return Match(
            "Exponential",
            (
                scale,
                loc,
            ),
        )
    if name == "truncnorm":
        return Match(
            "TruncatedNormal",
            (
                loc,
                scale,
                loc + p["a"] * scale,
                loc + p["b"] * scale,
            ),
        )
    if name == "triang":
        return Match(
            "Triangular",
            (
                loc,
                loc + p["c"] * scale,
                loc + scale,
            ),
        )
    if loc.ndim or loc != 0:
        return None
    if name == "weibull_min":
        return Match(
            "Weibull",
            (
                p["c"],
                scale,
            ),
        )
    if name == "poisson":
        return Match("Poisson", (p["mu"],))
    by_moments = {
        "gamma": "Gamma",
        "lognorm": "LogNormal",
        "nbinom": "NegativeBinomial",
    }
    return Match(by_moments[name], (frozen.mean(), frozen.std())) if name in by_moments else None


def _as_sample(f: Functions, listed: Floats | None) -> Match:
    """A discrete distribution as a weighted sample that leaves out at most 1e-15 on each side."""
    if listed is None:
        low = np.where(np.isfinite(f.low), f.low, f.ppf(np.array(1e-15)))
        span = 16
        while np.any(f.sf(low + span - 1) > 1e-15):
            span *= 2
            if span > Limit.MAX_ATOMS or span * low.size > MAX_CELLS:
                raise ValueError("it takes too many values to be tabulated")
        listed = low + np.arange(float(span)).reshape(-1, *[1] * low.ndim)
    return Match(
        "Empirical",
        (
            np.moveaxis(listed, 0, -1),
            np.moveaxis(f.pdf(listed), 0, -1),
        ),
    )


def from_scipy(d: Any, argument: str) -> Match:
    """The noise for a frozen or new-style distribution."""
    if getattr(d, "numargs", None) == 0 and hasattr(d, "freeze"):
        d = d.freeze()
    classes = {cls.__name__ for cls in type(getattr(d, "dist", d)).__mro__}
    discrete = bool(classes & {"rv_discrete", "DiscreteDistribution"})
    listed = None
    if hasattr(d, "dist") and hasattr(d, "isf"):
        if family := _matching_family(d):
            return family
        name, functions = d.dist.name, [d.cdf, d.sf, d.ppf, d.isf]
        if hasattr(d.dist, "xk"):
            listed = d.dist.xk + (d.support()[0] - d.dist.xk[0])
    elif hasattr(d, "iccdf") and not isinstance(d, type):
        if type(d).__name__ in ("Normal", "StandardNormal"):
            return Match(
                "Normal",
                (
                    d.mean(),
                    d.standard_deviation(),
                ),
            )
        if type(d).__name__ == "Uniform":
            return Match("Uniform", (*d.support(),))
        name, functions = type(d).__name__, [d.cdf, d.ccdf, d.icdf, d.iccdf]
    else:
        raise TypeError(
            f"{argument} must be an nvfast noise or a scipy.stats distribution with its "
            f"parameters set, got {d!r}"
        )
    low, high = np.broadcast_arrays(*d.support())
    cdf, sf, ppf, isf = functions
    f = Functions(cdf, sf, ppf, isf, d.pmf if discrete else d.pdf, low, high)
    try:
        with warnings.catch_warnings():  # SciPy warns about far quantiles, which are then dropped
            warnings.simplefilter("ignore")
            if discrete:
                return _as_sample(f, listed)
            return Match(
                "Tabulated",
                (
                    name,
                    distribution_table(f),
                    low,
                    high,
                ),
            )
    except ValueError as error:
        raise ValueError(f"{argument}: scipy.stats {name} cannot be used: {error}") from error
