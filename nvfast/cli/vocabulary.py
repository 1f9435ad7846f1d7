"""The names that a file or a flag can use for the parts of a problem."""

from __future__ import annotations

from types import ModuleType
from typing import Any

from .. import forecasts, noise, risk
from .._model.carryover import Carryover
from .._parts.part import Part
from ..problem import Newsvendor


def _by_name(module: ModuleType, base: type[Part]) -> dict[str, Any]:
    """A module's public parts whose arguments are all numbers, by their names in lower case."""
    return {
        name.lower(): cls
        for name, cls in vars(module).items()
        if isinstance(cls, type) and issubclass(cls, base) and hasattr(cls, "_kernel")
        if set(cls._fields) <= {*cls._domains, *cls._tables}
    }


def _numbers(parts: dict[str, Any], *, lists: bool = False) -> tuple[str, ...]:
    """The names of the parts' single numbers, or of their lists."""
    classes = filter(None, parts.values())
    return tuple({f: 0 for cls in classes for f in cls._fields if (f in cls._tables) == lists})


NOISES = _by_name(noise, noise.Noise) | _by_name(forecasts, noise.Noise)
RISKS: dict[str, Any] = {
    "neutral": None,
    **_by_name(risk, risk.Risk),
    "power": risk.PowerSpectrum,
    "exponential": risk.ExponentialSpectrum,
    "step": risk.StepSpectrum,
    "none": None,
}
FORMS = ("none", "additive", "multiplicative")

LABELS = ("form", "noise", "risk")
TERMS = (*Newsvendor._domains, *Carryover._domains)
NOISE_NUMBERS = _numbers(NOISES)
NOISE_LISTS = _numbers(NOISES, lists=True)
NOISES["mixture"] = noise.Mixture
#: What makes a row's demand zero-inflated or never negative, and the variance of counts.
WRAPPERS = ("zero_probability", "non_negative")
COUNTS = {"dispersion": "dispersion", "count_alpha": "alpha"}
RISK_NUMBERS = tuple(name for name in _numbers(RISKS) if name != "aversion")
NUMBERS = (
    *("a", "b", *NOISE_NUMBERS, *WRAPPERS, *COUNTS),
    *(*TERMS, "aversion", *RISK_NUMBERS, "price", "quantity"),
)
LISTS = (*NOISE_LISTS, *_numbers(RISKS, lists=True), "prices", "components")
#: Keywords that are also everyday column names. They are read only for the rows that need them.
EVERYDAY = ("loc", "scale", "mode", "shape", "dispersion", *RISK_NUMBERS)
