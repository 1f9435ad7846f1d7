"""The README repeats figures of docs/results/results.md, and must agree with it."""

import re

from support import ROOT

README = (ROOT / "README.md").read_text("utf-8")
RESULTS = (ROOT / "docs" / "results" / "results.md").read_text("utf-8")


def table(text, heading):
    """The cells of the rows of the table whose first column has this heading."""
    lines = text[text.index(f"| {heading} |") :].split("\n\n")[0].splitlines()[2:]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def number(cell):
    return float(cell.replace(",", ""))


def test_each_workload_stands_beside_its_fastest_rival():
    rivals = {}
    for workload, time, _, _, rival, theirs, ratio, _ in table(RESULTS, "Workload"):
        if workload:
            lead = [workload, time]
        if theirs:
            rivals.setdefault(lead[0], []).append((number(theirs), [*lead, rival, ratio]))
    rows = table(README, "Workload")
    assert rows and rows == [min(rivals[row[0]])[1] for row in rows]


def test_the_census_and_the_peaks():
    ndtr = float(re.search(r"`ndtr` takes ([\d.]+) ns", RESULTS)[1]) / 1000
    name, median, ninetieth, _, proved = table(RESULTS, "Models with")[0]
    misses = dict(table(RESULTS, "Method"))
    ours = max(int(count) for method, count in misses.items() if "nvfast" in method) or "none"
    theirs = [int(count) for method, count in misses.items() if "nvfast" not in method]
    models, cases = re.search(r"\d+", name)[0], re.search(r"Misses in (\d+)", RESULTS)[1]
    assert (
        f"Of {models} random ones the median takes {number(median) * ndtr:.0f} microseconds an "
        f"item, and the slowest tenth over {number(ninetieth) * ndtr:.0f}; {proved} of their items "
        f"are proved. On {cases} problems with several peaks, nvfast misses the highest in {ours}, "
        f"and the local methods tried miss it in {min(theirs)} to {max(theirs)}."
    ) in " ".join(README.split())
