"""Each wrong argument is refused with a message that names the cause."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import nvfast as nv

from shops import COLUMNS, WEEKS, planned, shop

LINEAR = nv.Additive(nv.Linear(35, 1), nv.Normal(0, 3))
PROBLEM = nv.Newsvendor(LINEAR, cost=10)
BATCH = PROBLEM.replace(cost=[8, 10])
LAZY = PROBLEM.replace(cost=da.linspace(5, 15, 8, chunks=4))
CALLED = nv.Newsvendor(nv.Multiplicative(lambda p: 100 / p**2, nv.Uniform(0.5, 1.5)), cost=1)
CUSTOM = nv.Newsvendor(nv.CustomDemand(lambda p, e: e / p, nv.Uniform(1, 2)), cost=1, price_max=3)
ENDLESS = nv.Newsvendor(nv.Multiplicative(nv.Isoelastic(100, 0.5), nv.Uniform(0.5, 1.5)), cost=1)
SALES = shop(np.random.default_rng(0), WEEKS[:30], 2).assign(kind=["a", "b", "c"] * 20, size=1.5)
UNPRICED = SALES.drop(columns="price")


def listed(**columns):
    return planned(UNPRICED, price=None, price_list=pd.DataFrame(columns))


def backtest(**options):
    return nv.backtest(SALES, **COLUMNS, cost=2, **options)


def from_the_future(stored):
    state = stored.__getstate__() | {"_format": 99}
    pickle.loads(pickle.dumps(stored)).__setstate__(state)


REFUSALS = {
    "workers must be a whole number": lambda: BATCH.solve(workers=1.5),
    "wrt must be": lambda: PROBLEM.sales_elasticity(20, 15, wrt="cost"),
    "index of one of the 2": lambda: BATCH.solve().explain(),
    "is immutable": lambda: delattr(PROBLEM, "cost"),
    "names of parameters": lambda: PROBLEM.prepare(["cost"]),
    "tabulated for one noise": lambda: CUSTOM.prepare("demand.noise.low"),
    "price_max must be finite": lambda: CALLED.replace(price_max=np.inf).solve(),
    "price_max is needed": lambda: CALLED.prepare("price"),
    "only solve and evaluate": lambda: LAZY.riskless_price(),
    "cannot have Dask": lambda: PROBLEM.solve_with_carryover(da.ones(4, chunks=2)),
    r"call compute\(\)": lambda: LAZY.solve().explain(0),
    "function must be callable": lambda: nv.CustomDemand(3, nv.Uniform(1, 2)),
    "cumulative must be a function": lambda: nv.Spectrum([0, 1]),
    "components must be a list": lambda: nv.Mixture(nv.Normal(0, 1), [1]),
    "mean must be a curve": lambda: nv.Counts(lambda p: 5 / p),
    "low must not exceed high": lambda: nv.Quantiles([0.1, 0.9], [1, 2], low=5, high=4),
    "is inflated": lambda: nv.ZeroInflated(nv.ZeroInflated(nv.Poisson(1), 0.1), 0.1),
    "no optimum to show": lambda: nv.plot_objective(ENDLESS),
    "there is no optimum": lambda: nv.plot_profit(ENDLESS),
    "no parameter": lambda: PROBLEM.sensitivity(parameters=["colour"]),
    "solution was stored by a newer": lambda: from_the_future(PROBLEM.solve()),
    "fit was stored by a newer": lambda: from_the_future(nv.fit(SALES, **COLUMNS)),
    "must be a pandas": lambda: planned([1, 2]),
    "either aversion or risk": lambda: planned(SALES, aversion=1, risk=nv.CVaR(0.2)),
    "cost_ratio must be positive": lambda: planned(SALES, cost=None, cost_ratio=-1),
    "widen must be": lambda: planned(SALES, widen=-1),
    "max_change must be": lambda: planned(SALES, max_change=-1),
    "missing must be": lambda: planned(SALES, missing="drop"),
    "period must be one of": lambda: planned(SALES, period="year"),
    "needs a column of dates": lambda: planned(SALES, date=None, period="month"),
    "start must be a date": lambda: planned(SALES, start="soon"),
    "horizon must be": lambda: planned(SALES, horizon=0),
    "either prices, or": lambda: planned(SALES, prices=[4, 5], price_step=0.5),
    "the file has a, b, c": lambda: planned(SALES, covariates="kind", at={"kind": "d"}),
    "holds numbers": lambda: planned(SALES, covariates="size", at={"size": "large"}),
    "train_share must be": lambda: backtest(train_share=1),
    "a budget is for one period": lambda: backtest(budget=100),
    "one row an item": lambda: listed(item=[], price=[]),
    "one numeric column": lambda: listed(item=[0, 1], a=[4, 5], b=[1, 2]),
}


@pytest.mark.filterwarnings("ignore::nvfast.SolveWarning")
@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal(message):
    with pytest.raises((ValueError, TypeError, AttributeError), match=message):
        REFUSALS[message]()
