"""Check the flags that all commands share, before any file is read."""

from __future__ import annotations

from argparse import Namespace

from .._model.carryover import Carryover
from .._model.ladders import check_ending
from .._parts.rules import FINITE, LIMIT, NON_NEGATIVE, POSITIVE
from ..problem import Newsvendor
from ..risk import Risk
from ..tables.names import plain
from .vocabulary import RISK_NUMBERS, RISKS

DOMAINS = {
    **Newsvendor._domains,
    **Carryover._domains,
    "aversion": FINITE,
    "budget": LIMIT,
    "price_step": POSITIVE,
    "price_ending": NON_NEGATIVE,
}


def check_flags(options: Namespace) -> None:
    for name, domain in DOMAINS.items():
        value = getattr(options, name)
        if isinstance(value, float) and not domain.holds(value):
            raise ValueError(f"--{name.replace('_', '-')} must be {domain.text}, got {value}")
    check_ending(options.price_step, options.price_ending)
    if options.risk is not None and plain(options.risk) not in RISKS:
        raise ValueError(f"--risk must be one of {', '.join(RISKS)}, got {options.risk!r}")


def unused_risk_flags(options: Namespace) -> list[str]:
    """The flags of a spectrum that the measure named by --risk does not take."""
    cls = RISKS[plain(options.risk or "neutral")]
    given = [
        name for name in (*RISK_NUMBERS, "breaks", "masses") if getattr(options, name) is not None
    ]
    return [name for name in given if not cls or name not in cls._fields]


def spectrum(options: Namespace) -> Risk | None:
    """The measure that the flags describe, unless it is mean-variance, which takes --aversion."""
    if unused := unused_risk_flags(options):
        raise ValueError(f"--{unused[0]} needs a --risk that takes it")
    cls = RISKS[plain(options.risk or "neutral")]
    values = {name: getattr(options, name) for name in (cls._fields if cls else ())}
    if lacking := [name for name, value in values.items() if value is None]:
        raise ValueError(f"--risk {options.risk} needs --{lacking[0]}")
    return None if cls is None or "aversion" in values else cls(**values)
