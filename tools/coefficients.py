"""Derive the coefficient tables of nvfast/_core/simd/coefficients.h.

Run ``python tools/coefficients.py`` to print them. A test checks that the header holds
exactly these numbers.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import mpmath as mp
import numpy as np


def chebyshev(function: Callable[[Any], Any], low: Any, high: Any, terms: int) -> list[float]:
    """Return the Chebyshev interpolant's monomial coefficients, constant first."""
    return [float(c) for c in reversed(mp.chebyfit(function, [low, high], terms))]


def exp_remainder(r: Any) -> Any:
    """(e^r - 1 - r) / r^2."""
    return mp.hyp1f1(1, 3, r) / 2


def log_remainder(square: Any) -> Any:
    """(2 atanh(s) - 2 s) / s^3 as a function of s^2."""
    return 2 * mp.hyp2f1(1, 1.5, 2.5, square) / 3


def scaled_mills(t: Any) -> Any:
    """(u + 4) times the Mills ratio at u, where t = (u - 4) / (u + 4)."""
    if t > 1 - mp.mpf("1e-20"):
        return mp.mpf(1)
    u = 4 * (1 + t) / (1 - t)
    return (u + 4) * mp.ncdf(-u) / mp.npdf(u)


def probit_gap(t: Any) -> Any:
    """s minus the normal quantile with upper tail exp(-s^2 / 2), where t = (s - 3) / (s + 3)."""
    s = 3 * (1 + t) / (1 - t)
    return s - mp.sqrt(2) * mp.erfinv(1 - 2 * mp.exp(-s * s / 2))


def temme(terms: int) -> list[float]:
    """Taylor coefficients of eta / m, where eta^2 / 2 = m - log(1 + m)."""
    m = [Fraction(0), Fraction(1)]
    for n in range(2, terms + 1):  # from m m' = eta (1 + m)
        cross = sum(j * m[j] * m[n + 1 - j] for j in range(2, n))
        m.append((m[n - 1] - cross) / (n + 1))
    inverse = [Fraction(1)]
    for n in range(1, terms):
        inverse.append(-sum((m[j + 1] * inverse[n - j] for j in range(1, n + 1)), Fraction(0)))
    return [float(c) for c in inverse]


def tables() -> dict[str, list[float]]:
    """Return every table by its name in the header."""
    rules = [np.polynomial.legendre.leggauss(order) for order in (40, 8)]
    nodes, weights = (np.concatenate(parts) for parts in zip(*rules, strict=True))
    with mp.workdps(60):
        return {
            "NV_EXP": chebyshev(exp_remainder, -0.3466, 0.3466, 10),
            "NV_LOG": chebyshev(log_remainder, 0, 0.02944, 8),
            "NV_MILLS": chebyshev(scaled_mills, -1, 1, 24),
            "NV_PROBIT": chebyshev(probit_gap, -0.4364, 0.5, 24),
            # The same in single precision. The Mills ratio is then fitted up to u = 6.
            "NV_ROUGH_EXP": chebyshev(exp_remainder, -0.3466, 0.3466, 4),
            "NV_ROUGH_LOG": chebyshev(log_remainder, 0, 0.02944, 2),
            "NV_ROUGH_MILLS": chebyshev(scaled_mills, -1, 0.2, 8),
            "NV_ROUGH_PROBIT": chebyshev(probit_gap, -0.4364, 0.35, 4),
            "NV_TEMME": temme(30),
            # Gauss-Legendre on [0, 1]: the 40-point rule, then the 8-point rule.
            "NV_GAUSS_X": [round(float(x + 1) / 2, 15) for x in nodes],
            "NV_GAUSS_W": [round(float(w) / 2, 15) for w in weights],
        }


def declarations() -> str:
    """Format the tables as C arrays."""
    lines = []
    for name, values in tables().items():
        lines.append(f"static const double {name}[{len(values)}] = {{")
        for start in range(0, len(values), 3):
            lines.append("    " + " ".join(f"{v!r}," for v in values[start : start + 3]))
        lines.append("};")
    return "\n".join(lines)


if __name__ == "__main__":
    print(declarations())
