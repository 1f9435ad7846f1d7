"""Sphinx settings. Pictures, lists of parts and the commands' help are generated at each build."""

import contextlib
import os
import runpy
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

import nvfast as nv
from nvfast.cli.arguments import parser

project, release = "nvfast", nv.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
html_static_path, html_css_files = ["manual.css"], ["manual.css"]
exclude_patterns = ["_build", "_generated", "results"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"

generated = Path(__file__).parent / "_generated"
generated.mkdir(exist_ok=True)

for base in (nv.Noise, nv.Curve, nv.Demand, nv.Risk):
    members = vars(sys.modules[base.__module__]).items()
    names = [n for n, cls in members if n in nv.__all__ and base in getattr(cls, "__mro__", ())[1:]]
    (generated / f"{base.__name__}.txt").write_text("".join(f".. autoclass:: {n}\n" for n in names))

plt.switch_backend("agg")
for script in (Path(__file__).parent.parent / "examples" / "figures").glob("*.py"):
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # nothing can be shown
        runpy.run_path(str(script))
    plt.savefig(generated / f"{script.stem}.png", dpi=110)
    if script.stem == "problem":  # the README shows it too, so it is kept in the repository
        with plt.rc_context({"svg.fonttype": "none", "svg.hashsalt": "nvfast"}):
            plt.savefig(generated.parent / "problem.svg", metadata={"Date": None, "Creator": None})

os.environ["COLUMNS"] = "90"
for command in ("solve", "plan"):
    with (
        (generated / f"{command}.txt").open("w") as file,
        contextlib.redirect_stdout(file),
        contextlib.suppress(SystemExit),
    ):
        parser().parse_args([command, "--help"])

bimodal = nv.Mixture([nv.Normal(0.4, 0.1), nv.Normal(1.6, 0.2)], [0.5, 0.5])
two_peaks = nv.Newsvendor(nv.Multiplicative(nv.Isoelastic(1e6, 3), bimodal), cost=50)
linear = nv.Newsvendor(nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10)), cost=10)
for plot, subject in (
    (nv.plot_profile, two_peaks),
    (nv.plot_hedged_price, linear.replace(risk=nv.MeanVariance(0.05))),
    (nv.plot_objective, linear),
    (nv.plot_frontier, linear),
    (nv.plot_profit, linear),
    (nv.plot_sensitivity, linear.sensitivity([-20, -10, 10, 20])),
):
    figure = Figure((6, 3.8), layout="constrained")
    plot(subject, ax=figure.subplots())
    figure.savefig(generated / f"{plot.__name__}.png", dpi=110)
