"""Fichtinger's conditions for spectral measures."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._adapters.arrays import Floats
from .._model.queries import Problem
from ..demand import Additive, Multiplicative
from ..noise import Uniform
from ..risk import Risk, ValueAtRisk
from ._grids import levels
from .conditions import Condition, Facts, on_grid, rise

SOURCE = "Fichtinger, Proposition"
BOTH_RISE = "the distorted failure rate and the elasticity of mean demand both rise"
NEED = "it needs a spectrum, additive or multiplicative demand, and no shortage cost"


def _applies(facts: Facts) -> bool:
    classic = type(facts.problem.demand) in (Additive, Multiplicative)
    spread_out = facts.spectral and type(facts.problem.risk) is not ValueAtRisk
    return spread_out and facts.no_penalty and facts.continuous and classic


def _ratios() -> Floats:
    return levels(400, 3.5)


def _distorted_quantiles(facts: Facts, risk: Risk | None) -> Floats:
    """The order for U(0, 1) demand at a critical ratio r is the cdf that Phi maps to r, so solving
    that problem gives the distorted distribution without a second copy of Phi."""
    uniform = Problem(Uniform(0, 1), cost=1 - _ratios(), risk=risk)
    return np.asarray(facts.noise.ppf(np.asarray(uniform.solve(price=1).quantity)))


def _failure_rate(facts: Facts, *, generalised: bool) -> Condition:
    z = _distorted_quantiles(facts, facts.problem.risk)
    hazard = -np.diff(np.log1p(-_ratios())) / np.diff(np.log(z) if generalised and z[0] > 0 else z)
    return on_grid("", "the distorted failure rate rises", "", rise(hazard), stock_factor=z[:-1])


def _with_elasticity(facts: Facts, rate: Condition) -> Condition:
    prices, additive = facts.prices, type(facts.problem.demand) is Additive
    mean = facts.curve(prices) + (facts.noise.mean if additive else 0)
    elasticity = -np.diff(np.log(np.where(mean > 0, mean, np.nan))) / np.diff(np.log(prices))
    curve = on_grid("", "", "", rise(elasticity), price=prices[:-1])
    return replace(curve if not curve.holds and rate.holds else rate, statement=BOTH_RISE)


def unimodality(facts: Facts) -> Condition:
    """Proposition 9."""
    source, conclusion = f"{SOURCE} 9", "the objective is unimodal"
    if not _applies(facts):
        return Condition(source, BOTH_RISE, conclusion, None, NEED)
    rate = _failure_rate(facts, generalised=type(facts.problem.demand) is Multiplicative)
    return replace(_with_elasticity(facts, rate), source=source, conclusion=conclusion)


def _by_preference(facts: Facts) -> Condition:
    """Proposition 12. Its H rises where a bolder seller's quantiles grow by a rising share."""
    source, risk = f"{SOURCE} 12", facts.problem.risk
    conclusion = "the best price {} as the seller becomes less averse"
    if type(facts.problem.demand) is Additive:
        return Condition(source, "demand is additive", conclusion.format("rises"), True, "proved")
    z = _distorted_quantiles(facts, risk)
    if risk is None or not (risk._domains and facts.plain and z[0] > 0):
        need = "it needs positive noise, no salvage, and a spectrum with a parameter"
        return Condition(source, "H is monotone", "", None, need)
    name = risk._fields[-1]
    other = type(risk)(**risk._arguments() | {name: 0.999 * getattr(risk, name) or 1e-3})
    growth = abs(np.log(_distorted_quantiles(facts, other) / z))
    either = [
        on_grid(source, f"H {way}", conclusion.format(way), sign * rise(growth), stock_factor=z)
        for way, sign in (("rises", 1), ("falls", -1))
    ]
    return max(either, key=lambda condition: condition.margin)


def monotone_policies(facts: Facts) -> Iterator[Condition]:
    """Propositions 10 to 13."""
    if not _applies(facts):
        yield Condition("Fichtinger", "Propositions 10 to 13", "", None, NEED)
        return
    rate = _failure_rate(facts, generalised=False)
    both = _with_elasticity(facts, rate)
    conclusion = "with the cost, the best price rises, and the order and the service level fall"
    yield replace(both, source=f"{SOURCE} 10", conclusion=conclusion)
    conclusion = "the best price, stock factor and service level rise with the salvage value"
    if type(facts.problem.demand) is Additive:
        yield replace(both, source=f"{SOURCE} 11", conclusion=conclusion)
    else:
        yield Condition(f"{SOURCE} 11", BOTH_RISE, conclusion, None, "it needs additive demand")
    yield _by_preference(facts)
    conclusion = "the best price falls with the order"
    yield replace(rate, source=f"{SOURCE} 13", conclusion=conclusion)
