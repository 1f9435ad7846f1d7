"""What a release promises: its interface, and objects as it stored them.

Run this file with a release installed to write that release's record beside it:

    python tests/released/record.py NAME
"""

import inspect
import json
import pickle
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from scipy import stats

import nvfast as nv
from nvfast import embed
from nvfast.cli import main
from nvfast.cli.arguments import parser

HERE = Path(__file__).parent
EXAMPLES = HERE.parent.parent / "examples"
SALES = {"item": "product", "price": "price", "units": "units", "date": "week", "cost": "cost"}


def arguments(function):
    """Each parameter as [name, kind, default], in order."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [[p.name, p.kind.name, repr(p.default)] for p in parameters]


def members(cls):
    """The public attributes that the package gives a class, with the arguments of its methods."""
    found = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("nvfast"):
            for name in [*vars(base).get("__annotations__", ()), *vars(base), *dir(cls)]:
                value = getattr(cls, name, None)
                if not name.startswith("_") and not hasattr(int, name):
                    found[name] = arguments(value) if inspect.isfunction(value) else []
    return found


def names():
    found = {}
    for name in nv.__all__:
        value = getattr(nv, name)
        built_by_users = not name.endswith(("Solution", "Fit", "Solver", "Status", "Warning"))
        found[name] = arguments(value) if callable(value) and built_by_users else []
        if inspect.isclass(value):
            found |= {f"{name}.{member}": given for member, given in members(value).items()}
    return found


def flags():
    commands = parser()._subparsers._group_actions[0].choices
    return {
        f"{command} {flag}": [repr(action.default), sorted(action.choices or [])]
        for command, own in commands.items()
        for action in own._actions
        for flag in action.option_strings
    }


def columns():
    """The columns that each command writes."""
    sales = [EXAMPLES / "simulated-sales.csv", *(f"--{k}={v}" for k, v in SALES.items())]
    found = {}
    for command in (["solve", EXAMPLES / "catalogue.csv"], ["plan", *sales], ["backtest", *sales]):
        with tempfile.TemporaryDirectory() as folder:
            main([*map(str, command), "-o", f"{folder}/out.csv"])
            found[command[0]] = pl.read_csv(f"{folder}/out.csv").columns
    return found


def c_interface():
    """The declarations of embed.pxd without comments or layout, and its exported signatures."""
    text = re.sub(r"#.*", "", (Path(nv.__file__).parent / "embed.pxd").read_text())
    declarations = ["".join(part.split()) for part in re.split(r"\n(?=cp?def )", text)]
    exported = [f"{k}: {str(v).split(chr(34))[1]}" for k, v in embed.__pyx_capi__.items()]
    return sorted(filter(None, declarations + exported))


def interface():
    return {
        "names": names(),
        "flags": flags(),
        "columns": columns(),
        "c": c_interface(),
        "statuses": {status.name: status.value for status in nv.Status},
    }


def problems():
    """Problems that between them hold every part, and end in every kind of verdict."""
    uniform, gamma = nv.Uniform(-10, 10), nv.Gamma(1, 0.3)
    linear = nv.Additive(nv.Linear(35, 1), uniform)
    noises = [
        nv.Normal(0, 3), nv.TruncatedNormal(0, 3, -4, 9), nv.Exponential(2, -2), nv.Gamma(4, 2),
        nv.LogNormal(4, 2), nv.Weibull(2, 4), nv.Triangular(-3, 0, 6), nv.Poisson(4),
        nv.NegativeBinomial(4, 3), nv.Empirical([1, 2, 7], [2, 1, 1]),
        nv.Mixture([uniform, nv.Normal(5, 1)], [0.3, 0.7]), nv.as_noise(stats.uniform(0, 3)),
        nv.as_noise(stats.beta(2, 2, -5, 10)), nv.Quantiles([0.1, 0.5, 0.9], [-3, 0, 4], high=9),
        nv.ZeroInflated(nv.Poisson(4), 0.3), nv.Scarf(0, 3), nv.Scarf(4, 2, low=0),
    ]  # fmt: skip
    demands = [
        *(nv.Additive(nv.Linear(35, 1), noise) for noise in noises),
        nv.Multiplicative(nv.Isoelastic(9e3, 2.5), gamma),
        nv.Multiplicative(nv.SemiLog(300, 0.1), gamma),
        nv.Multiplicative(nv.Logistic(90, 0.4, 18), gamma),
        nv.Additive(nv.Polynomial([60, -2, 0.01]), uniform),
        nv.Additive(nv.Interpolated([10, 20, 30], [50, 35, 12]), uniform),
        nv.Multiplicative(np.reciprocal, nv.Gamma(500, 90)),
        nv.LocationScale(nv.Linear(45, 1), nv.SemiLog(1, 0.01), uniform),
        *(nv.Moments(family, nv.Linear(45, 1), 16) for family in ("normal", "gamma", "lognormal")),
        nv.NonNegative(nv.Additive(nv.Linear(25, 1), uniform)),
        nv.Counts(nv.SemiLog(40, 0.1), 2, 0.1),
        nv.LogitShare(100, 0.2, nv.Normal(3, 0.5)),
        nv.PowerShare(900, 2, gamma),
        nv.LogResponse(20, 0.1, nv.Uniform(4, 9)),
        nv.CustomDemand(np.hypot, nv.Uniform(5, 15)),
    ]
    risks = [
        nv.MeanVariance(0.002), nv.CVaR(0.3), nv.MeanCVaR(0.2, 0.5), nv.PowerSpectrum(0.5),
        nv.ExponentialSpectrum(2), nv.StepSpectrum([0.1], [0.5, 0.5]), nv.ValueAtRisk(0.2),
        nv.Spectrum(np.sqrt),
    ]  # fmt: skip
    limits = [
        {"price_min": 24}, {"price_max": 20}, {"prices": [12, 15]}, {"quantity_min": 20},
        {"quantity_max": 12, "pack_size": 5}, {"min_service_level": 0.9}, {"min_fill_rate": 0.99},
        {"max_profit_std": 40}, {"quantity_max": 3, "min_service_level": 0.9}, {"price_min": 30},
        {"shortage_penalty": 3, "backorder_fraction": 0.4, "backorder_premium": 1, "salvage": 2},
        {"salvage": [0, 2, np.nan]}, {"on_hand": [4, 40], "pack_size": 5}, {"min_order": [20, 90]},
        {"order_cost": [5, 500]},
    ]  # fmt: skip
    return [
        *(nv.Newsvendor(demand, cost=10, price_max=30) for demand in demands),
        *(nv.Newsvendor(linear, cost=10, risk=risk) for risk in risks),
        *(nv.Newsvendor(linear, cost=10, **terms) for terms in limits),
        nv.Newsvendor(nv.Multiplicative(nv.Isoelastic(100, 0.5), gamma), cost=1),
    ]


def objects():
    """Every kind of object that can be stored, with what it said when it was."""
    import dask.array as da

    problem = nv.Newsvendor(nv.Additive(nv.Linear(35, 1), nv.Uniform(-10, 10)), cost=10)
    averse = problem.replace(risk=nv.MeanVariance(0.05))
    sales = pl.read_csv(EXAMPLES / "simulated-sales.csv")
    fit, counted = nv.fit(sales, **SALES), nv.fit(sales, **SALES, model="count")
    unread_fit, solver = pickle.dumps(fit), averse.prepare("demand.curve.a", "cost")
    solutions = [each.solve() for each in problems()]
    solutions += [
        problem.solve(price=[20, -1]),
        problem.evaluate(20, [5, 15]),
        problem.solve_with_carryover([2, 5]),
        problem.replace(pack_size=5).solve(quantity=7),
        problem.replace(cost=[8, 10, 12]).solve_with_budget(300),
        problem.replace(cost=[8, 10], quantity_min=5).solve_with_budget(10),
    ]
    unread = [pickle.dumps(solution) for solution in solutions]  # before their figures are cached
    others = [
        averse.diagnose(), averse.hedged_pieces(), problem.frontier([0, 0.01]),
        problem.sensitivity([10]), fit.additive, fit.multiplicative, fit.general, fit.pooled,
        counted.count, counted.count.demand, nv.Status.AT_BOUND,
    ]  # fmt: skip
    lazy = problem.replace(cost=da.from_array(np.array([8.0, 10]), 1)).solve(price=20)
    return {
        "problems": problems(),
        "solutions": solutions,
        "unread": unread,
        "figures": [solution.to_dict() for solution in solutions],
        "notes": [solution.notes().tolist() for solution in solutions],
        "others": others,
        "texts": [repr(other) for other in others],
        "lazy": (pickle.dumps(lazy), lazy.compute().to_dict()),
        "fit": (unread_fit, list(fit.items["product"]), fit.elasticity, fit.additive.slope),
        "solver": (solver, (40, 9), solver(40, 9)),
    }


if __name__ == "__main__":
    (HERE / f"{sys.argv[1]}.json").write_text(json.dumps(interface(), sort_keys=True) + "\n")
    (HERE / f"{sys.argv[1]}.pickle").write_bytes(pickle.dumps(objects()))
