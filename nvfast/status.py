"""How a solve ended, and the words for why."""

from __future__ import annotations

from enum import IntEnum

from ._core import codes


class Status(IntEnum):
    """The outcome for one item. The first two are successes; the rest leave NaN figures."""

    OPTIMAL = codes.OPTIMAL
    AT_BOUND = codes.AT_BOUND
    UNBOUNDED = codes.UNBOUNDED
    INFEASIBLE = codes.INFEASIBLE
    INVALID = codes.INVALID
    NOT_CONVERGED = codes.NOT_CONVERGED


class SolveWarning(UserWarning):
    """Some items of a call failed. The rest of the call's results stand."""


_CONSTRAINTS = {
    1 << codes.PRICE: "the given price",
    1 << codes.QUANTITY: "the given quantity",
    codes.LADDER_BIT: "prices",
    1 << codes.PRICE_MIN: "price_min",
    1 << codes.PRICE_MAX: "price_max",
    1 << codes.PACK_SIZE: "pack_size",
    1 << codes.QUANTITY_MIN: "quantity_min",
    1 << codes.QUANTITY_MAX: "quantity_max",
    1 << codes.MIN_SERVICE: "min_service_level",
    1 << codes.MIN_FILL: "min_fill_rate",
    1 << codes.MAX_STD: "max_profit_std",
    1 << codes.ARGUMENT: "the budget",
    codes.DOMAIN_BIT: "the range of prices where demand is defined",
}

_INVALID = {
    codes.UNDEFINED_DEMAND: (
        "demand is not defined at any allowed price: a scale, variance or mean is negative, "
        "a curve is not finite, or the noise leaves the domain of the form"
    ),
    codes.BELOW_SALVAGE: "a spectral risk measure needs a price of at least the salvage value",
    codes.INFINITE_VARIANCE: (
        "profit has infinite variance, so mean-variance cannot rank decisions; "
        "the heavy tail of the noise must be one that the order caps"
    ),
    codes.HEAVY_TAIL: "the noise's upper tail is too heavy for this risk-seeking spectrum",
    codes.TOO_MANY_ATOMS: f"the noise takes more than {codes.MAX_ATOMS:,} values",
    codes.OUT_OF_RANGE: "the magnitudes are too extreme, or too far apart, for floating point",
    codes.FAILED_CHECK: "a parameter is invalid",
}


def _describe(status: int, detail: int) -> str:
    """The reason for a status, in a sentence that fits every item with the same detail."""
    if status == Status.INVALID:
        return _INVALID[detail]
    if status == Status.UNBOUNDED:
        return "no finite price is best, as with isoelastic demand and b <= 1; set price_max"
    if status == Status.NOT_CONVERGED:
        return "the search met values that overflow or cannot be resolved; check the units"
    names = [name for bit, name in _CONSTRAINTS.items() if detail & bit]
    listed = " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
    if status == Status.AT_BOUND:
        return f"{listed} {'bind' if len(names) > 1 else 'binds'}"
    if status == Status.OPTIMAL:
        return "no constraint binds"
    if detail & codes.DEFAULT_BIT:
        return (
            "price_min is above price_max; by default they are the cost and the price at which "
            "demand runs out"
        )
    return f"{listed} cannot {'be met' if len(names) == 1 else 'hold together'}"
