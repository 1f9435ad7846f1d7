from collections.abc import Callable
from typing import Any

NORMAL: int
LOGNORMAL: int
GAMMA: int
UNIFORM: int
EXPONENTIAL: int
ADDITIVE: int
MULTIPLICATIVE: int

def function(name: str) -> Callable[..., Any]: ...
