"""Why one item's solution is what it is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._model.queries import Problem
from ..noise import Noise
from ..solution import Solution
from . import elasticity_results, spectral_results, variance_results
from .conditions import Condition, Facts
from .stationary import StationaryPoint, stationary_points, unconstrained


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """The result of `Newsvendor.diagnose`. It prints as a short report.

    Apart from `solution`, it describes the problem with its price bounds alone, and no stock.

    Examples
    --------
    >>> demand = nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10))
    >>> problem = nv.Newsvendor(demand, cost=10)
    >>> report = problem.diagnose()
    >>> round(report.solution.price, 2), report.increasing_failure_rate.holds
    (21.41, True)
    """

    #: None where the price cannot be optimised, as for demand that ignores it.
    solution: Solution | None
    increasing_failure_rate: Condition
    increasing_generalised_failure_rate: Condition
    conditions: tuple[Condition, ...]
    #: Aversions at which mean-variance changes character. For additive linear demand: below
    #: ``lambda_convex`` the objective is convex in price for large z; below ``lambda_price_max``
    #: p*(z) reaches price_max; below ``lambda_t`` so does the optimum; below ``lambda_rising``
    #: p*(z) rises throughout; above ``lambda_cost`` it falls to the cost. For isoelastic demand:
    #: below ``lambda_lim`` p*(z) falls to the cost; below ``lambda_min`` (b = 2) it vanishes.
    thresholds: dict[str, float]
    #: For risk-neutral isoelastic demand, two prices between which the optimum lies.
    price_bracket: tuple[float, float] | None
    stationary_points: tuple[StationaryPoint, ...]

    def __str__(self) -> str:
        lines = ["The price has no upper limit, so only the noise is examined."]
        if self.solution is not None:
            best = self.solution
            lines = [
                f"Price {best.price:.6g}, quantity {best.quantity:.6g}, "
                f"objective {best.objective:.6g} ({best.explain()})"
            ]
        sections = {
            "Stationary points": [
                f"{p.kind} at price {p.price:.6g}{' (a bound)' * p.at_bound}, "
                f"stock factor {p.stock_factor:.4g}, objective {p.objective:.6g}"
                for p in self.stationary_points
            ],
            "Noise": [self.increasing_failure_rate, self.increasing_generalised_failure_rate],
            "Thresholds of aversion": [f"{k} = {v:.4g}" for k, v in self.thresholds.items()],
            "Price bracket": ["{:.4g} to {:.4g}".format(*b) for b in [self.price_bracket] if b],
            "Sufficient conditions": [c for c in self.conditions if c.applies],
        }
        for title, entries in sections.items():
            if entries:
                lines += [title, *(f"  {entry}" for entry in entries)]  # type: ignore[attr-defined]
        if skipped := sum(not condition.applies for condition in self.conditions):
            lines.append(f"{skipped} other results do not apply; `conditions` says why.")
        return "\n".join(lines)

    __repr__ = __str__


def diagnose(problem: Problem) -> Diagnosis:
    """Examine a scalar problem."""
    free = unconstrained(problem)
    facts = Facts(free)
    with np.errstate(all="ignore"):
        rates = facts.failure_rate(generalised=False), facts.failure_rate(generalised=True)
        demand = free.demand
        if free.price_max is None and (isinstance(demand, Noise) or not demand._has_price_limit()):
            return Diagnosis(None, *rates, (), {}, None, ())
        solution = problem._run({})
        if not free._run({}).success:
            return Diagnosis(solution, *rates, (), {}, None, ())
        thresholds = variance_results.thresholds(facts)
        conditions = (
            *elasticity_results.risk_neutral(facts),
            *variance_results.mean_variance(facts, thresholds),
            spectral_results.unimodality(facts),
            *spectral_results.monotone_policies(facts),
            *elasticity_results.monotone_policies(facts),
            *variance_results.shape_in_price(facts, thresholds),
        )
        bracket = variance_results.price_bracket(facts)
        return Diagnosis(
            solution, *rates, conditions, thresholds, bracket, (*stationary_points(free),)
        )
