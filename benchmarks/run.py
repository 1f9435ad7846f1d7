"""Run every benchmark, check that the answers agree, and write a table and a chart.

python benchmarks/run.py [--items N] [--only TEXT] [--output FOLDER]
"""

import argparse
import itertools
import os
import platform
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import census
import commands
import fitting
import forecasts
import general
import noises
import numpy as np
import scaling
import scipy
import solving
import traps
from harness import Measure, Workload, best_times, measure

from nvfast._core import processor


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next((x.split(":")[1].strip() for x in lines if "model name" in x), platform.processor())
    versions = (
        f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
    )
    return f"{name}, {os.cpu_count()} cores, {processor.active()} kernels; {versions}"


def figure(value: float | None) -> str:
    return "" if value is None else f"{value:,.{value < 100:d}f}"


def rows(result: Measure) -> Iterator[str]:
    ours = (result.nanoseconds, result.prepared)
    proved = "" if result.proved is None else f"{100 * result.proved:.5g}%"
    lead = [result.workload, *map(figure, ours), proved]
    if not result.rivals:
        yield f"| {' | '.join(lead)} | | | | |"
    for rival, theirs in result.rivals:
        ratios = (figure(theirs / time if theirs and time else None) for time in ours)
        yield f"| {' | '.join([*lead, rival.name, figure(theirs) or 'missing', *ratios])} |"
        lead = [""] * len(lead)


def chart(results: list[Measure], path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure((9, 1.2 + 0.28 * len(results)), layout="constrained")
    ax = figure.subplots()
    kinds = {"NumPy": "C0", "SciPy elementwise": "C1", "Numba": "C2", "JAX": "C4", "": "C7"}
    for kind, colour in kinds.items():
        points = [
            (theirs, y)
            for y, result in enumerate(results)
            for rival, theirs in result.rivals
            if theirs and next(k for k in kinds if rival.name.startswith(k)) == kind
        ]
        if points:
            ax.scatter(*zip(*points, strict=True), color=colour, s=22, label=kind or "other rivals")
    ax.scatter(
        [r.nanoseconds for r in results], range(len(results)), 50, "C3", marker="D", label="nvfast"
    )
    ax.set_yticks(range(len(results)), [r.workload for r in results], fontsize=8)
    ax.set(xscale="log", xlabel="nanoseconds per item, one thread", ylim=(len(results), -1))
    ax.grid(alpha=0.25)
    ax.legend(fontsize=8)
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None})


def all_workloads(count: int) -> Iterator[Workload]:
    for group in (solving.classic, solving.single_period, solving.functions, noises.other_noises):
        yield from group(count)
    yield from forecasts.forecasts(count)
    yield from general.general(count)
    yield fitting.workload(count // 10)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=1_000_000)
    parser.add_argument("--only", help="run just the workloads whose name has this text")
    parser.add_argument("--output", type=Path, default=Path("build/benchmarks"))
    options = parser.parse_args()
    lines: list[str] = []

    def emit(*new: str) -> None:
        print(*new, sep="\n", flush=True)
        lines.extend(new)

    scores = np.random.default_rng(0).normal(size=options.items)
    ndtr = 1e9 * best_times([lambda: scipy.special.ndtr(scores)])[0] / options.items
    emit(f"{machine()}. One `ndtr` takes {ndtr:.1f} ns.", "")
    emit("| Workload | ns per item | prepared | Proved | Rival | its ns | Ratio | prepared |")
    emit("|---|--:|--:|--:|---|--:|--:|--:|")
    results = []
    with mock.patch.dict(os.environ, OMP_NUM_THREADS="1"):  # for calls that take no `workers`
        for workload in all_workloads(options.items):
            if (options.only or "") in workload.name:
                results.append(measure(workload))
                emit(*rows(results[-1]))
    if not options.only:
        emit("", "| Figure | Measured |", "|---|--:|")
        count = options.items
        for name, value in itertools.chain(
            scaling.figures(count),
            forecasts.figures(count),
            commands.figures(count),
            fitting.figures(count // 10),
        ):
            emit(f"| {name} | {value:.3g} |")
        emit("", *census.table())
        cases, missed = traps.misses()
        emit("", f"| Method | Misses in {cases} cases with several peaks |", "|---|--:|")
        emit(*(f"| {name} | {count} |" for name, count in missed.items()))
    options.output.mkdir(parents=True, exist_ok=True)
    (options.output / "results.md").write_text("\n".join(lines) + "\n", "utf-8")
    chart(results, options.output / "results.svg")


if __name__ == "__main__":
    main()
