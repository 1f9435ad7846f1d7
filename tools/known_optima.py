"""Compute the optima of tests/cases/computed.jsonl, by quadrature and search and without the core.

python tools/known_optima.py [FILE] > NEW

Each line of the file needs `problem` and `solve`, so to add a case, write those two and run this.
It prints every line with its `expected` figures, and fails if an objective that was stored differs.
"""

import argparse
import json
import multiprocessing
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize

TESTS = Path(__file__).parent.parent / "tests"
sys.path.append(str(TESTS))
from reference.evaluator import Evaluator  # noqa: E402
from reference.judge import RIVAL_TOLERANCE, allowed_prices, rough_orders  # noqa: E402

Case = dict[str, Any]
Decision = tuple[float, float]

PRICES = 120  # on the first grid
STARTS = 4  # the highest peaks of that grid, from which the search climbs
AGREEMENT = 1e-7  # of the objective, as in tests/core/test_cases.py


def starts(reference: Evaluator, held: dict[str, float]) -> list[Decision]:
    prices = allowed_prices(reference, held, PRICES)
    orders, values = np.array([rough_orders(reference, price, held) for price in prices]).T
    padded = np.pad(values, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((values >= padded[:-2]) & (values > padded[2:]))
    return [(prices[j], orders[j]) for j in peaks[np.argsort(-values[peaks])[:STARTS]]]


def climb(reference: Evaluator, held: dict[str, float], start: Decision) -> tuple[float, Decision]:
    """The local maximum near a decision. The simplex is restarted, as it can stall on a kink."""
    free = np.array(["price" not in held, "quantity" not in held])
    scale = np.array([start[0], reference.figures(*start)["units"]])
    low, high = np.transpose([reference.price_bounds(), (0, np.inf)])

    def decision(x: np.ndarray) -> Decision:
        point = np.array(start)
        point[free] = (x * scale[free]).clip(low[free], high[free])
        return float(point[0]), float(point[1])

    def loss(x: np.ndarray) -> float:
        figures = reference.figures(*decision(x))
        if figures is None or reference.broken_limits(*decision(x), figures, RIVAL_TOLERANCE, held):
            return np.inf
        return -float(figures["objective"])

    x = (start / scale)[free]
    for step in (0.03, -0.003):
        simplex = np.vstack([x, x + step * np.eye(len(x))])
        options = {"initial_simplex": simplex, "xatol": 1e-9, "fatol": np.inf, "maxfev": 1000}
        x = optimize.minimize(loss, x, method="Nelder-Mead", options=options).x
        x = (decision(x) / scale)[free]
    return -loss(x), decision(x)


def optimum(case: Case) -> dict[str, float]:
    reference, held = Evaluator(case["problem"]), case["solve"]
    with np.errstate(all="ignore"):
        _, (price, quantity) = max(climb(reference, held, s) for s in starts(reference, held))
        figures = reference.figures(price, quantity) | {"price": price, "quantity": quantity}
    names = ("price", "quantity", "objective", "expected_profit", "profit_std")
    return {name: float(f"{figures[name]:.12g}") for name in names}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=TESTS / "cases" / "computed.jsonl")
    cases = list(map(json.loads, parser.parse_args().file.read_text().splitlines()))
    differing = 0
    with multiprocessing.Pool() as pool:
        for number, (case, found) in enumerate(zip(cases, pool.imap(optimum, cases), strict=True)):
            stored = case.get("expected", found)["objective"]
            if not abs(found["objective"] - stored) <= AGREEMENT * abs(stored):
                differing += 1
                print(f"line {number + 1}: {found['objective']}, not {stored}", file=sys.stderr)
            print(json.dumps(case | {"expected": found}))
    print(f"{differing} of {len(cases)} cases differ.", file=sys.stderr)
    return int(differing > 0)


if __name__ == "__main__":
    sys.exit(main())
