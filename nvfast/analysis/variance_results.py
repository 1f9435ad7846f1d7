"""Rubio Herrero's conditions and thresholds for mean-variance, and Pando's price bracket."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._adapters.arrays import Floats
from ._grids import changes, local
from .conditions import Condition, Facts, on_grid, theorems

RH = "Rubio Herrero, Theorem"
UNIQUE = "the optimum is unique"
NEED = "they need mean-variance without salvage or shortage cost, and {} demand with {} noise"
NEED_ELASTIC = NEED.format("multiplicative isoelastic", "positive continuous")


def _additive_thresholds(facts: Facts) -> dict[str, float]:
    a, b, c, noise = facts.curve.a, facts.curve.b, facts.problem.cost, facts.noise
    top, var, z = facts.problem.price_bounds()[1], noise.std**2, facts.z
    found = {
        "lambda_convex": -b / var,
        "lambda_price_max": (noise.mean + a + b * (c - 2 * top)) / (2 * top * var),
        "lambda_cost": (noise.mean + a - b * c) / (2 * c * var),
    }
    if np.isfinite(noise.support[1]):
        found["lambda_rising"] = 1 / (4 * (noise.support[1] - noise.mean) * top)

    def reaching(z: Floats) -> Floats:
        """The aversion at which p*(z) is price_max."""
        reach = (noise.capped_mean(z) + a + b * c) / (2 * top)
        return np.asarray((reach - b) / noise.capped_variance(z))

    def rises(z: Floats) -> Floats:
        kept = 1 - 2 * reaching(z) * top * noise.complementary_loss(z)
        return np.asarray(top * noise.sf(z) * kept > c)

    roots = reaching(changes(rises, z)[0])
    if (roots < 0).any():
        found["lambda_t"] = roots[roots < 0].max()
    return found


def _isoelastic_thresholds(facts: Facts) -> dict[str, float]:
    a, b, c, noise = facts.curve.a, facts.curve.b, facts.problem.cost, facts.noise

    def at_cost(z: Floats) -> Floats:
        """The aversion at which the cost is a stationary price."""
        gain = (b - 1) * noise.capped_mean(z) - b * z
        return np.asarray(gain * c ** (b - 1) / (2 * a * (b - 1) * noise.capped_variance(z)))

    z = facts.z[facts.z > 0]
    if not len(z):
        return {}
    best = int(np.nanargmax(at_cost(z)))
    fine = np.linspace(z[max(best - 1, 0)], z[min(best + 1, len(z) - 1)], 1001)
    found: dict[str, float] = {"lambda_lim": np.nanmax(at_cost(fine))}
    if b == 2:
        found["lambda_min"] = np.nanmax(-c * z / (a * noise.capped_variance(z)))
    return found


def thresholds(facts: Facts) -> dict[str, float]:
    """The aversions at which the solution changes character; see Diagnosis.thresholds."""
    found = {}
    if facts.plain and facts.continuous and facts.problem.cost > 0:
        if facts.linear:
            found = _additive_thresholds(facts)
        elif facts.isoelastic and facts.curve.b > 1:
            found = _isoelastic_thresholds(facts)
    return {name: float(value) for name, value in found.items() if np.isfinite(value)}


def price_bracket(facts: Facts) -> tuple[float, float] | None:
    """The prices at which the best profit per unit of mean demand is 0, and p / b."""
    problem, noise = facts.problem, facts.noise
    if not (
        facts.isoelastic and facts.neutral and facts.curve.b > 1 and noise.mean > 0 < problem.cost
    ):
        return None
    beta, over = problem.backorder_fraction, problem.cost - problem.salvage

    def beats(share: float, price: Floats) -> Floats:
        under = (1 - beta) * (price - problem.cost + problem.shortage_penalty)
        under += beta * problem.backorder_premium
        z = noise.ppf(np.maximum(under / (under + over), 1e-300))
        mismatch = over * noise.complementary_loss(z) + under * noise.loss(z)
        return np.asarray(price - problem.cost - mismatch / noise.mean > share * price)

    grid = problem.cost * np.geomspace(1, 1e6, 400)
    low, high = (changes(partial(beats, share), grid)[0] for share in (0, 1 / facts.curve.b))
    return (float(low[0] if len(low) else problem.cost), float(high[0])) if len(high) else None


def _additive(facts: Facts, limits: dict[str, float]) -> Iterator[Condition]:
    a, b, c, noise = facts.curve.a, facts.curve.b, facts.problem.cost, facts.noise
    aversion, z, (bottom, top) = facts.aversion, facts.z, facts.problem.price_bounds()
    (low, high), mean = noise.support, noise.mean
    sf, left, hazard = noise.sf(z), noise.complementary_loss(z), noise.hazard(z)
    curvature = aversion * noise.capped_variance(z) + b
    p = np.where(curvature > 0, (z - left + a + b * c) / (2 * curvature), np.nan)
    slope, lsr = sf * (1 - 4 * aversion * left * p) / (2 * curvature), b * p * hazard
    turn = (1 - sf) * p + left * slope  # the derivative of (z - mu) p*
    regular = (a + mean) / b - top <= top - c and top <= a / b and low + a - b * c > 0
    mild = regular and 0 <= aversion < limits["lambda_rising"]
    seeking = regular and b * (mean - a + b * c) / (2 * a * noise.std**2) <= aversion < 0
    pdf = noise.pdf(z)
    milder = seeking and aversion >= np.max(-pdf * b / (4 * (a + high - mean) + pdf * noise.std**2))
    allowed = np.where(np.minimum.accumulate(p) >= c, 0, np.nan)  # z up to where p* falls to c
    peak, last = np.argmax(np.append(slope[:-1], 0) <= 0), len(z) - 1 - np.isnan(allowed).sum()
    after = -2 * sf[peak] * aversion * b * p[peak] ** 2 / c
    after *= (1 - sf[peak]) * p[last] - left[last] / (2 * curvature[peak])
    kept = 1 - 2 * aversion * left * p
    crosses = aversion < limits.get("lambda_t", -np.inf)
    # Unimodal: once the profile at the stationary price has begun to fall, it never rises.
    gain = sf * p * kept / c - 1
    unimodal = np.where(np.minimum.accumulate(gain) < 0, -gain, np.nan)
    unimodal[np.argmax(gain < 0) : np.argmax(gain < 0) + 1] = np.nan
    rows = (
        (
            f"{RH} 2.1",
            "LSR elasticity >= 1/2 at p*(z)",
            UNIQUE,
            mild,
            "aversion from 0 to lambda_rising, and its limits on price_max",
            lsr - 0.5,
        ),
        (
            f"{RH} 2.2",
            "LSR elasticity >= 1/2 everywhere",
            "the objective is jointly concave",
            mild,
            "aversion from 0 to lambda_rising, and its limits on price_max",
            b * bottom * hazard - 0.5,
        ),
        (
            f"{RH} 2.3",
            "LSR elasticity above bound (2.13)",
            UNIQUE,
            seeking,
            "mild risk seeking",
            lsr - b * slope + 2 * aversion * p * b * turn / kept,
        ),
        (
            f"{RH} 2.4",
            "LSR elasticity above a constant",
            UNIQUE,
            milder,
            "very mild risk seeking",
            lsr - 0.5 + aversion * a / b * (2 * a + high - mean),
        ),
        (
            f"{RH} 3.1",
            "LSR elasticity above bound (3.8)",
            UNIQUE,
            aversion >= 0,
            "aversion >= 0",
            lsr - b * (slope - 2 * aversion * sf * p * p * turn / c) + allowed,
        ),
        (
            f"{RH} 3.2",
            "LSR elasticity above two constants",
            UNIQUE,
            aversion >= 0,
            "aversion >= 0",
            lsr - np.where(np.arange(len(z)) <= peak, 0.5, after) + allowed,
        ),
        (
            f"{RH} 3.3",
            "the profile at p*(z) is unimodal",
            f"{UNIQUE} and below price_max",
            aversion < 0 and not crosses,
            "aversion from lambda_t to 0",
            unimodal,
        ),
        (
            f"{RH} 3.4",
            "the profile at p*(z) is unimodal",
            f"{UNIQUE} and at price_max",
            crosses,
            "aversion below lambda_t",
            unimodal,
        ),
    )
    return theorems(rows, z)


def _isoelastic(facts: Facts, limits: dict[str, float]) -> Iterator[Condition]:
    b, c, noise, z, aversion = (
        facts.curve.b,
        facts.problem.cost,
        facts.noise,
        facts.z,
        facts.aversion,
    )
    sf, left, lsr = noise.sf(z), noise.complementary_loss(z), b * z * noise.hazard(z)
    gain = sf * facts.problem.replace(price_max=np.inf).stationary_price(z) - c
    psi = (c + (b - 1) * gain) ** 2 * sf * left
    phi = (b - 1) ** 2 * noise.capped_variance(z) * gain + b * c * z * sf * left
    rows = (
        (f"{RH} 4.3", "LSR elasticity > 1", UNIQUE, aversion == 0, "risk neutrality", lsr - 1),
        (
            f"{RH} 4.4a",
            "LSR elasticity above its sharp bound",
            UNIQUE,
            aversion >= limits.get("lambda_lim", 0),
            "aversion >= lambda_lim",
            lsr - (psi / phi - (1 - sf) * gain / left) * b * z / c,
        ),
        (
            f"{RH} 4.4b",
            "LSR elasticity above its simple bound",
            UNIQUE,
            aversion >= 0,
            "aversion >= 0",
            lsr - (1 + (b - 1) * gain / c) ** 2,
        ),
    )
    return theorems(rows, z)


def _is_usable(facts: Facts) -> bool:
    return bool(facts.plain and facts.continuous and not facts.spectral and facts.problem.cost > 0)


def _is_elastic(facts: Facts) -> bool:
    return bool(_is_usable(facts) and facts.isoelastic and facts.curve.b > 1 and facts.z[0] > 0)


def mean_variance(facts: Facts, limits: dict[str, float]) -> Iterator[Condition]:
    """Theorems 2.1 to 2.4, 3.1 to 3.4, 4.3 and 4.4."""
    low, high = facts.noise.support
    if (
        _is_usable(facts)
        and facts.linear
        and np.isfinite(np.array([low, high, facts.problem.price_bounds()[1]])).all()
    ):
        yield from _additive(facts, limits)
    else:
        text = NEED.format("additive linear", "bounded continuous")
        yield Condition("Rubio Herrero", "Theorems 2.1 to 3.4", "", None, text)
    if _is_elastic(facts):
        yield from _isoelastic(facts, limits)
    else:
        yield Condition("Rubio Herrero", "Theorems 4.3 and 4.4", "", None, NEED_ELASTIC)


def shape_in_price(facts: Facts, limits: dict[str, float]) -> Iterator[Condition]:
    """Theorems 4.1 and 4.2, and Lemma 4.5."""
    if not _is_elastic(facts):
        yield Condition("Rubio Herrero", "Theorems 4.1, 4.2 and Lemma 4.5", "", None, NEED_ELASTIC)
        return
    aversion, b, z = facts.aversion, facts.curve.b, facts.z
    unimodal = "at each stock factor the objective is unimodal in price"
    names = f"{RH} 4.1", "aversion > 0", unimodal
    yield Condition(
        *names, *((True, "proved") if aversion > 0 else (None, "it needs aversion > 0"))
    )
    names = f"{RH} 4.2", "b < 2, or b = 2 and aversion >= lambda_min", unimodal
    if aversion >= 0:
        yield Condition(*names, None, "it needs aversion < 0")
    elif b == 2:
        yield Condition(*names, bool(aversion >= limits["lambda_min"]), "grid")
    else:
        yield Condition(*names, b < 2, "proved")
    side = "most" if aversion > 0 else "least"
    names = (
        "Rubio Herrero, Lemma 4.5",
        "LSR elasticity > b z p*'(z) / p*(z)",
        f"(1 - F(z)) p*(z) = c has one root, and the best stock factor is at {side} that",
    )
    if aversion == 0 or aversion < limits.get("lambda_lim", 0):
        yield Condition(*names, None, "it needs an aversion other than 0, and at least lambda_lim")
        return
    price = np.asarray(facts.problem.replace(price_max=np.inf).stationary_price(z))
    near = local(facts.problem, price, z)
    margin = b * z * (facts.noise.hazard(z) + near.pz / near.pp / price)
    yield on_grid(*names, margin, stock_factor=z)
