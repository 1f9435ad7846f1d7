"""How a solve ended, and the words for why."""

from __future__ import annotations

from enum import IntEnum

from ._core.codes import Cause, Fault, Limit, Outcome, Trace


class Status(IntEnum):
    """The outcome for one item. The first two are successes; the rest leave NaN figures.

    OPTIMAL means that no constraint binds, and AT_BOUND that one does. UNBOUNDED means that no
    finite price is best, INFEASIBLE that the constraints clash, INVALID that a parameter breaks a
    rule, and NOT_CONVERGED that the search met overflow or its limit of work. `Solution.explain`
    gives the cause.

    Examples
    --------
    >>> nv.Newsvendor(nv.Uniform(0, 100), cost=4, quantity_max=50).solve(price=10).status.name
    'AT_BOUND'
    """

    OPTIMAL = Outcome.OPTIMAL
    AT_BOUND = Outcome.AT_BOUND
    UNBOUNDED = Outcome.UNBOUNDED
    INFEASIBLE = Outcome.INFEASIBLE
    INVALID = Outcome.INVALID
    NOT_CONVERGED = Outcome.NOT_CONVERGED


class Route(IntEnum):
    """How an answer was found.

    DIRECT is a closed form, or Newton's method and a certificate. BRANCH_AND_BOUND divides the
    prices or the orders until bounds settle them. SCAN compares values where no bound is known,
    and proves nothing. NONE is for an item that failed, or was only evaluated.

    Examples
    --------
    >>> nv.Newsvendor(nv.Uniform(0, 100), cost=4).solve(price=10).route.name
    'DIRECT'
    """

    NONE = 0
    DIRECT = 1
    BRANCH_AND_BOUND = 2
    SCAN = 3


class SolveWarning(UserWarning):
    """Some items of a call failed. The rest of the call's results stand.

    A call gives at most one, which counts the causes.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=nv.SolveWarning):
    ...     batch = nv.Newsvendor(nv.Uniform(0, 100), cost=[4, -1]).solve(price=10)
    >>> batch.success
    array([ True, False])
    """


_CONSTRAINTS = {
    Cause.BY_PRICE: "the given price",
    Cause.BY_QUANTITY: "the given quantity",
    Cause.BY_LADDER: "prices",
    Cause.BY_PRICE_MIN: "price_min",
    Cause.BY_PRICE_MAX: "price_max",
    Cause.BY_ON_HAND: "on_hand",
    Cause.BY_MIN_ORDER: "min_order",
    Cause.BY_ORDER_COST: "order_cost",
    Cause.BY_PACK_SIZE: "pack_size",
    Cause.BY_QUANTITY_MIN: "quantity_min",
    Cause.BY_QUANTITY_MAX: "quantity_max",
    Cause.BY_SERVICE_LEVEL: "min_service_level",
    Cause.BY_FILL_RATE: "min_fill_rate",
    Cause.BY_PROFIT_STD: "max_profit_std",
    Cause.BY_BUDGET: "the budget",
    Cause.BY_DOMAIN: "the range of prices where demand is defined",
}

_INVALID = {
    Fault.UNDEFINED_DEMAND: (
        "demand is not defined at any allowed price: a scale, variance or mean is negative, "
        "a curve is not finite, or the noise leaves the domain of the form"
    ),
    Fault.BELOW_SALVAGE: "a spectral risk measure needs a price of at least the salvage value",
    Fault.INFINITE_VARIANCE: (
        "profit has infinite variance, so mean-variance cannot rank decisions; "
        "the heavy tail of the noise must be one that the order caps"
    ),
    Fault.HEAVY_TAIL: "a tail of the noise is too heavy for the weight that the spectrum gives it",
    Fault.TOO_MANY_ATOMS: f"the noise takes more than {Limit.MAX_ATOMS:,} values",
    Fault.OUT_OF_RANGE: "the magnitudes are too extreme, or too far apart, for floating point",
    Fault.FAILED_CHECK: "a parameter is invalid",
    Fault.RIVAL_FAILED: "another item of its group failed, and its demand depends on that one",
}


_UNPROVED = {
    Trace.SCANNED_PRICES: "some prices have no tight bound, and were scanned",
    Trace.SCANNED_ORDERS: "the orders have no tight bound, and were scanned",
    Trace.OPEN_RANGE: "no bound covers ever higher prices; set price_max",
    Trace.TOO_MANY_BOXES: "the search over whole packs reached its limit",
    Trace.NO_ORDER: "nothing is worth ordering, and a higher price would lose slightly less",
    Trace.BUDGET_GAP: "the plan leaves a gap to the bound on its budget",
    Trace.CARRYOVER_RULE: "the value of a leftover is an approximation",
    Trace.GROUP_GAP: "the plan leaves a gap to the bound on its group's total",
}


def _why_unproved(detail: int) -> str:
    """A clause to follow the reason for a status, or nothing."""
    reasons = [text for bit, text in _UNPROVED.items() if detail & bit]
    return f". Not proved: {'; '.join(reasons)}" if reasons else ""


def _describe(status: int, detail: int) -> str:
    """The reason for a status, in a sentence that fits every item with the same detail."""
    if status == Status.INVALID:
        return _INVALID[Fault(detail)]
    if status == Status.UNBOUNDED:
        return "no finite price is best, as with isoelastic demand and b <= 1; set price_max"
    if status == Status.NOT_CONVERGED and detail == Fault.TOO_MUCH_WORK:
        return "the search reached its limit of work; narrow the range of prices"
    if status == Status.NOT_CONVERGED:
        return "the search met values that overflow or cannot be resolved; check the units"
    names = [name for bit, name in _CONSTRAINTS.items() if detail & bit]
    listed = " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
    if detail & Trace.EVALUATED:
        return f"only evaluated; the decision breaks {listed or 'no limit'}"
    if status == Status.AT_BOUND:
        return f"{listed} {'bind' if len(names) > 1 else 'binds'}"
    if status == Status.OPTIMAL:
        return "no constraint binds"
    if detail & Cause.BY_DEFAULT:
        return (
            "price_min is above price_max; by default they are the cost and the price at which "
            "demand runs out"
        )
    return f"{listed} cannot {'be met' if len(names) == 1 else 'hold together'}"
