"""Solve many hard items, and try to beat each answer by brute force.

python tools/soundness.py [--items N] [--seed N]
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np

import nvfast as nv

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from hard_problems import FORMS, NOISES, RISKS, TERMS, hard_batch, shortfalls


def batch_size(risk: str, terms: str) -> int:
    """Fewer items where each decision costs a quadrature or a search."""
    size = {"smooth": 4, "seeking steps": 16, "cvar": 128, "steps": 128}.get(risk, 1024)
    return size // 4 if terms in ("std", "clash") else size


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    warnings.simplefilter("ignore", nv.SolveWarning)
    counts, worst = np.zeros((3, 2), int), np.zeros(3)
    while counts[:, 0].sum() < options.items:
        seed = int(rng.integers(1 << 31))
        form, noise, risk, terms = (str(rng.choice(x)) for x in (FORMS, NOISES, RISKS, TERMS))
        size = batch_size(risk, terms)
        problem = hard_batch(seed, size, form, noise, risk, terms)
        best = problem.solve()
        gaps = shortfalls(problem, best, 30, 8)
        for row, items in enumerate([best.proved, best.success & ~best.proved, ~best.success]):
            counts[row] += items.sum(), (gaps[items] > 1e-9).sum()
            worst[row] = gaps[items].max(initial=worst[row])
        if gaps.max() > 1e-9:
            batch = (seed, size, form, noise, risk, terms)
            item = gaps.argmax()
            print(f"hard_batch{batch}[{item}]: {gaps.max():.2g}, proved: {best.proved[item]}")
    for name, (items, beaten), gap in zip(
        ["proved", "searched", "failed"], counts, worst, strict=True
    ):
        print(f"{name}: {items:,} items, {beaten:,} beaten; the largest gap is {gap:.2g}")
    return int(counts[0, 1] > 0)


if __name__ == "__main__":
    sys.exit(main())
