"""A problem as a program whose first inputs are some of its parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from .._adapters.arrays import Shape
from .._core.bridge import Program
from .._core.codes import Operation
from .._parts.rules import Check, Domain
from .._parts.tree import Leaf, Slot, build, flatten
from .._runtime.call import Call, Terms
from ..curves import Span
from ..demand import CustomDemand, Demand
from .statement import DECISIONS, Statement


def _check_names(problem: Statement, names: Sequence[str], leaves: dict[str, Leaf]) -> None:
    tabled = tuple(path.removesuffix("table") for path in leaves if path.endswith(".table"))
    known = [path for path in leaves if not (leaves[path].is_table or path.startswith(tabled))]
    known = list(dict.fromkeys([*known, *problem._domains, *DECISIONS]))
    for name in names:
        if not isinstance(name, str):
            raise TypeError(f"prepare takes the names of parameters, got {name!r}")
        if name not in known:
            trouble = "is a table or part of one" if name in leaves else "is no parameter"
            raise ValueError(f"prepare: {name!r} {trouble}; choose among {known}")
        if ".components." in name and name.endswith(".probability"):
            raise ValueError(f"prepare: {name!r} is fixed, as it scales a mixture's weights")
        if names.count(name) > 1:
            raise ValueError(f"prepare: {name!r} is named twice")
        if isinstance(problem.demand, CustomDemand) and name.startswith("demand.noise"):
            raise ValueError(
                f"prepare: CustomDemand is tabulated for one noise, so {name!r} is fixed"
            )


def _tabulated_call(problem: Statement, opened: Statement, inputs: dict[str, Any]) -> Call:
    """A callable is tabulated once, over every price that a call may reach.

    That is up to the problem's own highest price. Where the lowest is open it is from 0, or from
    the problem's own lowest if the callable cannot be tabulated there.
    """
    given = cast(Terms, {name: inputs[name] for name in DECISIONS if name in inputs})
    own = problem._span(cast(Demand, problem.demand), {})
    if opened.risk is not None and "risk.k" in inputs:
        own = own._replace(tails=(own.tails[0], 1e-300))
    by_default = ("cost", "salvage", "on_hand") if problem.price_min is None else ()
    floors = [name for name in ("price", "price_min", *by_default) if name in inputs]

    def call_over(span: Span) -> Call:
        call = opened._call(given, whole_orders="quantity" not in given, span=span)
        inside = Domain(span.low, span.high, "within the table")
        limits = {"price": inside, "price_min": inside, "price_max": inside._replace(low=0)}
        if span.low > 0 and by_default:
            limits["cost"] = Domain(span.low, np.inf, "")
        checks = [Check("", limits[name], (inputs[name],), ()) for name in limits if name in inputs]
        return call._replace(checks=(*call.checks, *checks))

    if problem.prices is not None and "price" not in inputs:
        span = problem._listed_span({})
        return opened._call(given, whole_orders="quantity" not in given, span=span)
    try:
        return call_over(own._replace(low=0.0) if floors else own)
    except ValueError:
        if not floors or {"salvage", "on_hand"} & set(floors):
            raise
        return call_over(own)


def program_of(problem: Statement, names: Sequence[str]) -> tuple[Program, Shape]:
    """Also returns the shape of the problem's other parameters.

    The problem is built again with an array for each name. The constructors then leave their rules
    as checks, and those arrays show which columns each input feeds.
    """
    recipe, leaves = flatten(problem)
    _check_names(problem, names, leaves)
    values = {path: leaf.value for path, leaf in leaves.items()}
    for name in set(names) - set(DECISIONS):
        values[name] = np.ones(1)
        if name in problem._domains:
            recipe.arguments[name] = Slot(name)
    opened: Statement = build(recipe, values)
    stored = flatten(opened)[1]
    inputs = {name: np.ones(1) if name in DECISIONS else stored[name].value for name in names}
    given = cast(Terms, {name: inputs[name] for name in DECISIONS if name in inputs})
    opened._check_call(given, "auto")
    if getattr(problem.demand, "_tabulated", False):
        call = _tabulated_call(problem, opened, inputs)
    else:
        call = opened._call(given, whole_orders="quantity" not in given)
    program = Program(
        Operation.SOLVE, call.demand, call.risk, call.ladder, call.terms, call.checks,
        list(inputs.values()),
    )  # fmt: skip
    return program, np.broadcast_shapes(*map(np.shape, program.arrays[len(names) :]))


def scalar_program(problem: Statement, holds_price: bool) -> Program:
    """For all problems of one item that have this one's parts and terms."""
    leaves = flatten(problem)[1]
    names = [path for path in leaves if path.startswith(("demand.", "risk."))]
    return program_of(problem, [*names, *problem._terms, *["price"] * holds_price])[0]
