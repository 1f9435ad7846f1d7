"""Shared by the tests: the stored cases, and reference computations that avoid the library."""

import json
from pathlib import Path

import pytest
from scipy import stats

import nvfast as nv

ROOT = Path(__file__).parent.parent
METHODS = ["auto", "sequential", "simultaneous"]


def load_cases(name):
    lines = (ROOT / "tests" / "cases" / f"{name}.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]


def construct(value):
    """Turn {"ClassName": {keywords}} into the object."""
    if isinstance(value, list):
        return [construct(item) for item in value]
    if isinstance(value, dict):
        ((name, keywords),) = value.items()
        if name == "scipy":
            return getattr(stats, keywords["name"])(*keywords["args"])
        return getattr(nv, name)(**{key: construct(item) for key, item in keywords.items()})
    return value


def problem_of(case):
    return nv.Newsvendor(**{key: construct(value) for key, value in case["problem"].items()})


CASES = {case["id"]: case for case in load_cases("published") + load_cases("computed")}


def real_data(name):
    """A file of real sales, which is not distributed with the project."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is not available")
    return path
