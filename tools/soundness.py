"""Solve random items, and judge each answer with an evaluator that shares no code with nvfast.

python tools/soundness.py [--items N] [--seed N] [--workers N]

Each wrong answer is printed as a line for tests/cases/regressions.jsonl.
"""

import argparse
import json
import multiprocessing
import sys
import time
import warnings
from collections import Counter
from pathlib import Path
from typing import NamedTuple

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from reference.draws import draw_case
from reference.judge import judge

from support import problem_of

PATIENCE = 60  # seconds without a verdict, after which an item counts as hung or crashed


class Verdict(NamedTuple):
    kind: str
    complaint: str
    seconds: float


def verdict_on(seed: tuple[int, int]) -> Verdict:
    case = draw_case(seed)
    best, complaint = judge(case)
    problem, began = problem_of(case), time.process_time()
    with warnings.catch_warnings(action="ignore"):
        problem.solve(**case["solve"])
    kind = "proved" if best.proved else "not proved" if best.success else best.status.name
    return Verdict(kind, complaint, time.process_time() - began)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=50_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--slow", type=float, default=1.0, help="report items over these seconds")
    options = parser.parse_args()
    seeds = [(options.seed, item) for item in range(options.items)]
    counts, wrong, slowest = Counter[str](), Counter[str](), 0.0
    with multiprocessing.Pool(options.workers) as pool:
        verdicts = pool.imap(verdict_on, seeds)
        for seed in seeds:
            try:
                kind, complaint, seconds = verdicts.next(PATIENCE)
            except multiprocessing.TimeoutError:
                print(json.dumps({"id": f"{seed}: no answer", **draw_case(seed)}))
                return 1
            complaint = complaint or (f"took {seconds:.2f} s" if seconds > options.slow else "")
            counts[kind] += 1
            wrong[kind] += bool(complaint)
            slowest = max(slowest, seconds)
            if complaint:
                line = {"id": f"{seed}, {kind}: {complaint}", **draw_case(seed)}
                print(json.dumps(line), flush=True)
    for kind, count in counts.most_common():
        print(f"{kind}: {count:,} items, {wrong[kind]:,} wrong")
    print(f"The slowest took {slowest:.3f} s.")
    return int(wrong.total() > 0)


if __name__ == "__main__":
    sys.exit(main())
