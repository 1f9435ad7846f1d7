"""Newton with a certificate against branch and bound, the builds against each other, and what the
certificates assume."""

import itertools
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import nvfast as nv
from nvfast._core import processor
from nvfast._core.codes import Operation
from nvfast._model.statement import decisions
from nvfast._runtime.engine import run

from hard_problems import hard_batch
from support import CASES, ROOT, problem_of

NOISES = {
    "normal": nv.Normal,
    "lognormal": nv.LogNormal,
    "exponential": lambda mean, std: nv.Exponential(std, mean - std),
    "gamma": nv.Gamma,
    "uniform": lambda mean, std: nv.Uniform(mean - 1.7 * std, mean + 1.7 * std),
    "weibull": lambda mean, std: nv.Weibull(mean / std, mean),
    "truncated": lambda mean, std: nv.TruncatedNormal(mean, std, mean / 2, mean + 2 * std),
}
LADDERS = ["ladder", "packs", "backordered packs"]
FLOORS = ["service", "fill", "backordered service", "cvar fill"]
MODES = ["variance", "bounded", "shortage", "cvar", "power", *FLOORS, *LADDERS]
FORMS = ["additive", "multiplicative", "semilog", "logistic", "choked"]


def harsh_batch(form, noise, mode, size, seed=0):
    """Items far wider than usual, so that many fail the certificate."""
    rng = np.random.default_rng(seed)
    cost, demand = 10 ** rng.uniform(-1, 2, size), 10 ** rng.uniform(0, 4, size)
    spread = 10 ** rng.uniform(-2, 0.1, size)
    if form == "additive":
        b = demand / (cost * 10 ** rng.uniform(-1, 1.3, size))
        model = nv.Additive(
            nv.Linear(0.6 * demand + b * cost, b), NOISES[noise](demand / 2, spread * demand / 2)
        )
    else:
        b = (0.3 if mode in ("bounded", *LADDERS) else 1) + 10 ** rng.uniform(-1.3, 0.9, size)
        curve = {
            "multiplicative": nv.Isoelastic(demand * cost**b, b),
            "semilog": nv.SemiLog(demand * np.exp(b / 2), b / (2 * cost)),
            "logistic": nv.Logistic(demand, b / cost, cost * 10 ** (spread - 0.3)),
            "choked": nv.Linear(demand * (1 + b), demand * b / cost),
        }[form]
        model = nv.Multiplicative(curve, NOISES[noise](1, spread))
    terms = {"cost": cost, "salvage": cost * rng.choice([0, 0, -0.5, 0.3, 0.9], size)}
    variance = nv.MeanVariance(
        10 ** rng.uniform(-2, 2, size) / (cost * demand) * (rng.random(size) > 0.1)
    )
    low = cost * rng.uniform(0.9, 1.5, size)
    ladder = {"risk": variance, "prices": cost[:, None] * rng.uniform(0.8, 4, (size, 9))}
    shortage = {
        "shortage_penalty": cost * rng.uniform(0, 2, size),
        "backorder_fraction": rng.uniform(-0.2, 1.2, size).clip(0, 1),
        "backorder_premium": cost * rng.uniform(0, 1, size),
    }
    level = np.linspace(0.5, 0.995, size)
    terms |= {
        "variance": {"risk": variance},
        "bounded": {"risk": variance, "price_min": low, "price_max": low * rng.uniform(1, 3, size)},
        "shortage": shortage,
        "cvar": {"risk": nv.CVaR(rng.uniform(0.02, 1, size))},
        "power": {"risk": nv.PowerSpectrum(10 ** rng.uniform(-1, 0.6, size))},
        "cvar shortage": {**shortage, "risk": nv.CVaR(0.4), "shortage_penalty": 0},
        "service": {"risk": variance, "min_service_level": level, "price_max": 6 * cost},
        "fill": {"risk": variance, "min_fill_rate": level},
        "backordered service": {**shortage, "min_service_level": level},
        "cvar fill": {"risk": nv.CVaR(0.4), "min_fill_rate": level},
        "ladder": ladder,
        "packs": {
            **ladder,
            "pack_size": demand / 30,
            "quantity_max": demand * rng.uniform(0.2, 2, size),
        },
        "backordered packs": {**shortage, "prices": ladder["prices"], "pack_size": demand / 2},
    }[mode]
    return nv.Newsvendor(model, **terms)


def quietly(problem, **given):
    return problem._run(decisions(**given))


def by_search(problem, **given):
    """The solution by branch and bound on the price alone."""
    call = problem._call(decisions(**given), whole_orders=True)
    return nv.Solution(problem, {}, run(call, Operation.SEARCH_ALONE, 4))


@pytest.fixture
def variants():
    yield processor.available()
    processor.select(processor.available()[0])


@pytest.mark.parametrize(
    ("form", "noise", "mode"),
    list(itertools.product(FORMS, NOISES, [*MODES[: -len(LADDERS)], "cvar shortage"])),
)
def test_what_newton_accepts_is_what_branch_and_bound_finds(form, noise, mode):
    problem = harsh_batch(form, noise, mode, 150 if form in FORMS[:2] else 50)
    for given in ({}, {"price": 1.6 * problem.cost}):
        quick, searched = quietly(problem, **given), by_search(problem, **given)
        np.testing.assert_array_equal(quick.status, searched.status)
        np.testing.assert_allclose(quick.objective, searched.objective, rtol=2e-9)
        np.testing.assert_allclose(quick.price, searched.price, rtol=1e-5)
        np.testing.assert_allclose(quick.quantity, searched.quantity, rtol=1e-4)
        np.testing.assert_array_equal(quick.notes(), searched.notes())
        if not given:
            assert not (searched.route == nv.Route.DIRECT).any()
        if not given and (mode != "power" or noise in ("normal", "lognormal")):
            assert (quick.route == nv.Route.DIRECT).mean() >= 0.2


@pytest.mark.parametrize("noise", ["normal", "lognormal", "gamma", "uniform"])
@pytest.mark.parametrize("form", ["steep", "polynomial", "scaled", "moments"])
def test_so_is_what_it_accepts_on_any_curves(form, noise):
    models = [("neutral", terms) for terms in ("plain", "penalty", "backorders", "cheap")]
    direct = []
    for seed, model in enumerate([*models, ("cvar", "plain"), ("cvar", "backorders")]):
        problem = hard_batch(seed, 300, form, noise, *model)
        quick, searched = quietly(problem), by_search(problem)
        np.testing.assert_array_equal(quick.status, searched.status)
        np.testing.assert_allclose(quick.objective, searched.objective, rtol=2e-9)
        np.testing.assert_allclose(quick.price, searched.price, rtol=1e-5)
        direct.append((quick.route == nv.Route.DIRECT).mean())
    assert min(direct[:-1]) > 0 == direct[-1], direct


@pytest.mark.parametrize(
    ("form", "noise", "mode"), list(itertools.product(FORMS[:2], NOISES, LADDERS))
)
def test_a_ladder_gives_the_best_of_its_rungs(form, noise, mode):
    problem = harsh_batch(form, noise, mode, 150)
    best, (low, high) = quietly(problem), run(problem._call({}), Operation.PRICE_BOUNDS, 2).values
    rungs = problem.prices.T
    each = quietly(problem, price=rungs).objective
    each = np.where((rungs >= low) & (rungs <= high), each, np.nan)
    assert best.proved.mean() > 0.5
    np.testing.assert_allclose(best.objective, np.fmax.reduce(each), rtol=2e-9)


@pytest.mark.parametrize(
    ("form", "noise", "mode"),
    list(itertools.product(["additive", "multiplicative"], ["normal", "lognormal"], MODES)),
)
def test_every_instruction_set_gives_the_same_answer(form, noise, mode, variants):
    problem, results = harsh_batch(form, noise, mode, 200, seed=1), []
    for name in variants:
        processor.select(name)
        results.append((quietly(problem), quietly(problem, price=1.6 * problem.cost)))
    for result in results[1:]:
        for first, other in zip(results[0], result, strict=True):
            np.testing.assert_array_equal(other.fast_path, first.fast_path)
            for field in ("price", "quantity", "objective"):
                np.testing.assert_allclose(getattr(other, field), getattr(first, field), rtol=1e-10)


@pytest.mark.skipif("avx512" not in processor.available(), reason="needs AVX-512")
@pytest.mark.parametrize(
    ("form", "noise", "mode"),
    list(itertools.product(["additive", "multiplicative"], NOISES, MODES)),
)
def test_avx2_and_avx512_give_the_same_bits(form, noise, mode, variants):
    """Their arithmetic is the same, so any difference is the compiler's fault."""
    problem = harsh_batch(form, noise, mode, 1000, seed=3)
    for given in ({}, {"price": 1.6 * problem.cost}):
        results = []
        for name in ("avx2", "avx512"):
            processor.select(name)
            values, status, detail = run(problem._call(given), Operation.SOLVE, 4)
            results.append(np.vstack([*values, status, detail]))
        np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("seed", range(60))
def test_both_routes_agree_for_keywords_in_any_combination(seed):
    rng, size = np.random.default_rng(seed), 96
    form, noise = rng.choice(["additive", "multiplicative"]), rng.choice(list(NOISES))
    problem = harsh_batch(form, noise, ["variance", "shortage", "cvar"][seed % 3], size, seed)
    cost, usual = problem.cost, np.nan_to_num(quietly(problem).quantity) + 1
    choices = {
        "prices": cost[:, None] * rng.uniform(0.5, 6, (size, rng.integers(1, 12))),
        "pack_size": usual * 10 ** rng.uniform(-2, 0.7, size),
        "quantity_min": usual * rng.uniform(0, 1.5, size),
        "quantity_max": usual * rng.uniform(0, 2, size),
        "price_min": cost * rng.uniform(0, 2, size),
        "price_max": cost * rng.uniform(1, 8, size),
    }
    problem = problem.replace(**{key: x for key, x in choices.items() if rng.random() < 0.4})
    tuned, searched = quietly(problem), by_search(problem)
    np.testing.assert_array_equal(tuned.status, searched.status)
    np.testing.assert_allclose(tuned.objective, searched.objective, rtol=1e-8)


def test_a_ladder_orders_nothing_when_backorders_pay_better_than_a_pack():
    demand = nv.Additive(nv.Linear(200, 10), nv.Uniform(-20, 20))
    best = nv.Newsvendor(
        demand, cost=5, backorder_fraction=1, backorder_premium=1, prices=[10, 13], pack_size=150
    ).solve()
    # With no stock, 70 backorders earn 13 - 5 - 1 each. A pack earns at most 10 * 100 - 5 * 150.
    assert (best.price, best.quantity, best.objective) == pytest.approx((13, 0, 490))


@pytest.mark.parametrize("family", [nv.Normal, nv.LogNormal])
def test_vector_functions_equal_the_scalar_kernels(family, variants):
    rng = np.random.default_rng(2)
    noise = family(1, 10 ** rng.uniform(-1.5, 0.2, 3000))
    z, scalar = (
        noise.ppf(stats.norm.cdf(rng.uniform(-7.5, 7.5, 3000))),
        nv.Mixture([noise, noise], [1, 0]),
    )
    problem = harsh_batch("additive", "normal", "bounded", 3000)
    twin = problem.replace(
        demand=nv.Additive(problem.demand.curve, nv.Mixture([problem.demand.noise] * 2, [1, 0]))
    )
    for name in variants:
        processor.select(name)
        for function in (
            "loss",
            "complementary_loss",
            "second_loss",
            "capped_mean",
            "capped_variance",
        ):
            np.testing.assert_allclose(
                getattr(noise, function)(z), getattr(scalar, function)(z), rtol=1e-10
            )
        stock = problem.demand.noise.mean * z
        np.testing.assert_allclose(
            problem.hedged_price(stock), twin.hedged_price(stock), rtol=1e-10
        )
        np.testing.assert_allclose(problem.profile(stock), twin.profile(stock), rtol=1e-8)


@pytest.mark.parametrize("family", ["exponential", "gamma", "weibull", "truncated"])
def test_closed_forms_in_the_lanes_equal_the_scalar_kernels_in_both_tails(family, variants):
    rng, size = np.random.default_rng(4), 20_000
    shape, low = 10 ** rng.uniform(-1.2, 3, size), rng.uniform(-9, 4, size)
    noise = {
        "exponential": nv.Exponential(np.sqrt(shape), low),
        "gamma": nv.Gamma(10, 10 / np.sqrt(shape)),
        "weibull": nv.Weibull(shape, 10),
        "truncated": nv.TruncatedNormal(0, 1, low, low + 10 ** rng.uniform(-2, 1.5, size)),
    }[family]
    price, demand = 1 + 10 ** rng.uniform(-5, 5, size), nv.Additive(nv.Linear(20, 1e-9), noise)
    risk = nv.MeanVariance(10 ** rng.uniform(-2, 1, size) / (price * noise.std))
    problem = nv.Newsvendor(demand, cost=1, risk=risk)
    for name in variants:
        processor.select(name)
        best = quietly(problem, price=price)
        fast, exact = best.fast_path, problem.evaluate(price, best.quantity).objective
        assert fast.mean() > 0.5
        np.testing.assert_allclose(best.objective[fast], exact[fast], rtol=1e-10)


def test_a_variant_is_forced_through_the_environment():
    code = "from nvfast._core import processor; print(processor.active())"
    for name, expected in (("portable", "portable"), ("sse9", "NVFAST_SIMD must be one of")):
        environment = {**os.environ, "NVFAST_SIMD": name}
        done = subprocess.run(
            [sys.executable, "-c", code], env=environment, capture_output=True, text=True
        )
        assert expected in done.stdout + done.stderr


def test_newton_alone_finds_single_peaks_and_needs_the_check_for_several():
    missed = {True: [], False: []}
    for case in CASES.values():
        if not case["solve"] and "Empirical" not in str(case):
            model = problem_of(case)._call({})
            value = run(model, Operation.NEWTON_ALONE, 4).values[3]
            missed[case.get("local_maxima", 1) > 1].append(
                value != pytest.approx(case["expected"]["objective"], rel=1e-7)
            )
    assert np.mean(missed[False]) < 0.03
    assert any(missed[True])


def test_the_header_holds_the_derived_coefficients():
    script = subprocess.run(
        [sys.executable, ROOT / "tools" / "coefficients.py"],
        capture_output=True,
        text=True,
        check=True,
    )
    tables = [
        re.findall(r"\] = \{(.*?)\}", text, re.S)
        for text in (
            script.stdout,
            (ROOT / "nvfast" / "_core" / "simd" / "coefficients.h").read_text(),
        )
    ]
    assert len(tables[0]) == 11
    for derived, stored in zip(*tables, strict=True):
        np.testing.assert_allclose(
            *([float(x) for x in t.split(",")[:-1]] for t in (derived, stored)), rtol=1e-11
        )


@pytest.mark.parametrize("kind", ["mixture", "empirical", "poisson", "binomial", "tabulated"])
def test_the_search_over_stock_factors_finds_what_that_over_prices_finds(kind):
    rng = np.random.default_rng(5)
    size, spread = rng.uniform(10, 80, 400), rng.uniform(1, 9, 400)
    noise = {
        "mixture": lambda: nv.Mixture(
            [nv.Normal(0, 0.3), nv.Gamma(4 * spread, 1)], rng.dirichlet([3, 3], 400)
        ),
        "empirical": lambda: nv.Empirical(rng.normal(size=(400, 12)).round(1) * spread[:, None]),
        "poisson": lambda: nv.Poisson(spread**2),
        "binomial": lambda: nv.NegativeBinomial(spread, 1.5 * spread),
        "tabulated": lambda: stats.t(5, scale=3),
    }[kind]()
    risk = nv.MeanVariance(10 ** rng.uniform(-4, -1, 400) * (rng.random(400) > 0.2))
    problem = nv.Newsvendor(
        nv.Additive(nv.Linear(size + 30, 1), noise),
        cost=10,
        salvage=2,
        risk=risk,
        price_max=size + 10,
    )
    proved, searched = problem.solve(), by_search(problem)
    assert proved.fast_path.mean() > 0.9
    np.testing.assert_allclose(proved.objective, searched.objective, rtol=1e-9)
    np.testing.assert_allclose(proved.price, searched.price, rtol=1e-5)
    np.testing.assert_allclose(
        proved.objective, problem.evaluate(proved.price, proved.quantity).objective, rtol=1e-11
    )


def test_a_step_that_vanishes_at_the_edge_of_cvar_is_not_convergence():
    curve = nv.Linear(1739.056598666545, 38.51471398571131)
    demand = nv.Additive(curve, nv.Gamma(1320.8801318963012, 1251.8472649986777))
    problem = nv.Newsvendor(demand, cost=3.9984832925960823, risk=nv.CVaR(0.49274703399474823))
    assert problem.solve().objective == pytest.approx(24759.035079025256, rel=1e-10)
