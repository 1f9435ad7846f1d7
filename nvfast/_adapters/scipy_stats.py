"""Convert scipy.stats distributions: to a compiled family if one matches, else to a table."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._core.codes import Limit
from .arrays import Floats, to_floats
from .noise_tables import MAX_CELLS, Functions, distribution_table

NEGLIGIBLE = 1e-15  # the probability that a sample may leave out on each side
SUM_ROUNDING = 1e-10  # the most by which many rounded probabilities may miss their total


class Match(NamedTuple):
    """The name of a class of noise, and the arguments that make it this distribution."""

    family: str
    arguments: tuple[Any, ...]


def _is_scipys_own(family: Any) -> bool:
    from scipy import stats

    return isinstance(getattr(stats, str(family.name), None), type(family))


def _parameters(frozen: Any) -> dict[str, Any]:
    """The shapes in their order, and then loc and scale. A masked or missing value is NaN."""
    shapes = (frozen.dist.shapes or "").replace(",", " ").split()
    names = [*shapes, "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    return {name: np.asarray(to_floats(name, given[name])) for name in names}


def _matching_family(family: Any, p: dict[str, Any]) -> Match | None:
    name, loc, scale = family.name, p["loc"], p["scale"]
    if name == "norm":
        return Match("Normal", (loc, scale))
    if name == "uniform":
        return Match("Uniform", (loc, loc + scale))
    if name == "expon":
        return Match("Exponential", (scale, loc))
    if name == "truncnorm":
        return Match("TruncatedNormal", (loc, scale, loc + p["a"] * scale, loc + p["b"] * scale))
    if name == "triang":
        return Match("Triangular", (loc, loc + p["c"] * scale, loc + scale))
    if loc.ndim or loc != 0:
        return None
    if name == "weibull_min":
        return Match("Weibull", (p["c"], scale))
    if name == "poisson":
        return Match("Poisson", (p["mu"],))
    by_moments = {"gamma": "Gamma", "lognorm": "LogNormal", "nbinom": "NegativeBinomial"}
    if name not in by_moments:
        return None
    frozen = family(*list(p.values())[: -1 if name == "nbinom" else None])
    return Match(by_moments[name], (frozen.mean(), frozen.std()))


def _functions(d: Any, density: Any) -> Functions:
    classic = hasattr(d, "isf")
    tails = (d.sf, d.ppf, d.isf) if classic else (d.ccdf, d.icdf, d.iccdf)
    low, high = np.broadcast_arrays(*d.support())
    return Functions(d.cdf, *tails, density, low, high)


def _as_sample(f: Functions, shift: Floats) -> Match:
    """A distribution on the whole numbers, plus a shift, as a weighted sample."""
    first = f.ppf(np.array(NEGLIGIBLE))
    low = np.where(first - f.low < Limit.MAX_ATOMS // 4, f.low, first)
    span = 16
    while True:
        atoms = low + np.arange(float(span)).reshape(-1, *[1] * low.ndim)
        mass = f.pdf(atoms)
        # Without a tail of its own SciPy takes 1 - cdf, which stalls at the rounding of that sum.
        beyond = f.sf(atoms[-1])
        stalled = (beyond < SUM_ROUNDING) & (mass[span // 2 :].sum(0) <= NEGLIGIBLE)
        if not np.any((beyond > NEGLIGIBLE) & ~stalled):
            break
        span *= 2
        if span > Limit.MAX_ATOMS or span * low.size > MAX_CELLS:
            raise ValueError("it takes too many values to be tabulated")
    if (wrong := abs(mass.sum(0) - 1) > 1e-6).any():
        raise ValueError(f"its probabilities sum to {np.extract(wrong, mass.sum(0))[0]:.6g}, not 1")
    return Match(
        "Empirical", (np.moveaxis(atoms, 0, -1) + shift[..., None], np.moveaxis(mass, 0, -1))
    )


def _check_density(f: Functions, has_own_cdf: bool) -> None:
    """SciPy does not check a user's density. Quadrature may miss mass that quantiles point to."""
    from scipy.integrate import quad

    density: Any = f.pdf

    def total(points: Any) -> float:
        pieces = pairwise([f.low, *points, f.high])
        return float(np.sum([quad(density, low, high, limit=200)[0] for low, high in pieces]))

    found = 1.0 if np.isnan(f.low) else total([])
    if abs(found - 1) > 1e-5 and has_own_cdf:
        tails = np.array([1e-9, 1e-6, 1e-3, 0.03, 0.2])
        points = np.unique([*f.ppf(tails), *f.isf(tails)])
        found = total(points[np.isfinite(points)])
    if not abs(found - 1) <= 1e-5:
        raise ValueError(f"its density integrates to {found:.6g}, not 1")


def _as_table(name: str, f: Functions, loc: Any = 0, scale: Any = 1) -> Match:
    return Match("Tabulated", (name, distribution_table(f), f.low, f.high, loc, scale))


def _without_repeats(shape: Floats) -> Floats:
    """A parameter with one value along each axis on which it does not change."""
    for axis in range(shape.ndim):
        if (shape == (first := shape.take([0][: shape.shape[axis]], axis))).all():
            shape = first
    return shape


def _from_frozen(d: Any) -> Match:
    from scipy import stats

    family, p = d.dist, _parameters(d)
    *shapes, loc, scale = p.values()
    if _is_scipys_own(family) and (match := _matching_family(family, p)):
        return match
    if hasattr(family, "xk"):
        return Match("Empirical", (family.xk + loc[..., None], family.pk))
    if isinstance(family, stats.rv_discrete):  # SciPy loses atoms that a shift has rounded
        plain = family(*shapes)
        return _as_sample(_functions(plain, plain.pmf), loc)
    if not _is_scipys_own(family) and not isinstance(family, stats.rv_histogram):
        has_own_cdf = type(family)._cdf is not stats.rv_continuous._cdf
        for _, *own in set(np.broadcast(0, *shapes)):
            plain = family(*own)
            _check_density(_functions(plain, plain.pdf), has_own_cdf)
    plain = family(*map(_without_repeats, shapes))
    batch = np.broadcast_shapes(*map(np.shape, p.values()))
    return _as_table(family.name, _functions(plain, plain.pdf), np.broadcast_to(loc, batch), scale)


def _unmasked(d: Any) -> Any:
    """With NaN for masked parameters, whose masks survive only in the arguments as given."""
    given = getattr(d, "_original_parameters", {})
    base = getattr(d, "_dist", None)  # of a transformed distribution
    inner = base if base is None else _unmasked(base)
    if inner is base and not any(map(np.ma.is_masked, given.values())):
        return d
    parameters = {key: to_floats(key, value) for key, value in given.items()}
    if base is None:
        return type(d)(**parameters)
    own = {key: v for key, v in parameters.items() if key not in base._original_parameters}
    if hasattr(d, "_g"):  # a monotonic transform, such as stats.exp
        own = {key: getattr(d, f"_{key}") for key in ("g", "h", "dh", "logdh", "increasing")}
    return type(d)(inner, **own)


def _from_new_style(d: Any) -> Match:
    name, d = type(d).__name__, _unmasked(d)
    if name in ("Normal", "StandardNormal"):
        return Match("Normal", (d.mean(), d.standard_deviation()))
    if name == "Uniform":
        return Match("Uniform", (*d.support(),))
    if "DiscreteDistribution" in {cls.__name__ for cls in type(d).__mro__}:
        return _as_sample(_functions(d, d.pmf), np.zeros(()))
    loc, scale = 0, 1
    if name == "ShiftedScaledDistribution" and not np.any(d.scale < 0):
        d, loc, scale = d._dist, d.loc, d.scale
    f = _functions(d, d.pdf)
    if type(d).__name__ == "CustomDistribution" and not f.low.ndim:
        _check_density(f, True)
    return _as_table(name, f, loc, scale)


def from_scipy(d: Any, argument: str) -> Match:
    """The noise for a frozen or new-style distribution."""
    if getattr(d, "numargs", None) == 0 and hasattr(d, "freeze"):
        d = d.freeze()
    convert: Callable[[Any], Match]
    if hasattr(d, "dist") and hasattr(d, "isf"):
        name, convert = d.dist.name, _from_frozen
    elif hasattr(d, "iccdf") and not isinstance(d, type):
        name, convert = type(d).__name__, _from_new_style
    else:
        raise TypeError(
            f"{argument} must be an nvfast noise or a scipy.stats distribution with its "
            f"parameters set, got {d!r}"
        )
    try:
        with warnings.catch_warnings():  # SciPy warns about far quantiles, which are then dropped
            warnings.simplefilter("ignore")
            return convert(d)
    except ValueError as error:
        raise ValueError(f"{argument}: scipy.stats {name} cannot be used: {error}") from error
