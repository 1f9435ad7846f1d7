"""The search is sound: its bounds hold, and nothing on a dense grid beats its answers."""

import itertools

import numpy as np
import pytest

import nvfast as nv
from nvfast._core.codes import Operation
from nvfast._runtime.engine import run

from hard_problems import (
    FORMS,
    HANDOVERS,
    NOISES,
    RISKS,
    SHAPED_FORMS,
    TERMS,
    hard_batch,
    shortfalls,
)
from support import load_cases, problem_of

pytestmark = pytest.mark.filterwarnings("ignore::nvfast.SolveWarning")
SIZES = {"smooth": 2, "seeking steps": 4, "cvar": 12, "steps": 12}
#: Every pairing of a risk measure with terms, while the form and the noise take turns.
MODELS = [
    (FORMS[j % len(FORMS)], NOISES[j // len(FORMS) % len(NOISES)], risk, terms)
    for j, (_, risk, terms) in enumerate(itertools.product(range(2), RISKS, TERMS))
] + [
    (SHAPED_FORMS[j % 5], NOISES[j // 4 % len(NOISES)], risk, terms)
    for j, (_, risk, terms) in enumerate(itertools.product(range(2), RISKS, TERMS))
]


#: Each form with a bound of its own, under each limit that has a term in it.
LIMITED_MODELS = [
    (form, NOISES[j % len(NOISES)], risk, terms)
    for j, (form, risk, terms) in enumerate(
        itertools.product(
            [*SHAPED_FORMS, "scaled"],
            ["neutral", "averse", "seeking", "steps"],
            ["std", *HANDOVERS],
        )
    )
]


def models(listed=MODELS):
    chosen = list(enumerate(listed))
    return pytest.mark.parametrize(("seed", "model"), chosen, ids=["-".join(m) for _, m in chosen])


@models(MODELS + LIMITED_MODELS)
def test_no_value_in_a_cell_exceeds_its_ceiling(seed, model):
    size = 2 * SIZES.get(model[2], 32)
    problem, rng = hard_batch(seed, size, *model), np.random.default_rng(seed)
    first, last = problem.price_bounds()
    low = rng.uniform(first, last)
    high = low + (last - low) * 10 ** rng.uniform(-4, 0, size)
    assert_bounded(problem, low, high, rng)


def assert_bounded(problem, low, high, rng):
    inside = problem.solve(price=np.linspace(low, high, 13))
    top = np.where(inside.success, inside.objective, -np.inf).max(0)
    rounding = 1e-10 * np.nan_to_num(inside.price * (inside.quantity + inside.expected_shortage))
    # A value to beat lets the ends be skimmed, and limits the variance that a winner can have.
    for rival in (np.full(len(low), -np.inf), top - abs(top) * 10 ** rng.uniform(-6, 0, len(low))):
        cell = problem.replace(price_min=low, price_max=high)._call({"argument": rival})
        (ceiling,), status, _ = run(cell, Operation.UPPER_BOUND)
        proved = (inside.proved | ~inside.success).all(0)
        assert not status.any()
        assert (top <= ceiling + rounding.max(0) + 1e-13 * np.nan_to_num(abs(top)))[proved].all()


@models(LIMITED_MODELS)
def test_no_value_around_the_answer_exceeds_its_ceiling(seed, model):
    """There the objective turns, often where one limit takes over from another."""
    problem = hard_batch(seed, 2 * SIZES.get(model[2], 32), *model)
    assert_bounded_around_the_answer(problem, np.random.default_rng(seed))


def assert_bounded_around_the_answer(problem, rng):
    (first, last), best, (size,) = problem.price_bounds(), problem.solve(), problem.shape
    price = np.where(best.success, best.price, 2 * problem.cost)
    reach = price * 10 ** rng.uniform(-3, -0.7, size) * rng.uniform(0.2, 1, (2, size))
    assert_bounded(problem, (price - reach[0]).clip(first), (price + reach[1]).clip(0, last), rng)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("risk", ["neutral", "averse", "seeking", "cvar", "steps"])
@pytest.mark.parametrize("form", ["linear", "isoelastic", "scaled"])
def test_no_value_exceeds_its_ceiling_where_a_limit_on_the_deviation_moves_the_order(
    form, risk, noise
):
    problem, rng = hard_batch(7, 64, form, noise, risk, "plain"), np.random.default_rng(7)
    limit = np.nan_to_num(problem.solve().profit_std) * rng.uniform(0.05, 0.95, 64)
    assert_bounded_around_the_answer(problem.replace(max_profit_std=limit), rng)


@pytest.mark.parametrize("noise", ["sample", "counts"])
@pytest.mark.parametrize("risk", ["steps", "smooth"])
@pytest.mark.parametrize("form", ["linear", "isoelastic", "scaled"])
def test_a_ceiling_holds_where_a_far_better_rival_leaves_the_best_order_rough(form, risk, noise):
    problem, rng = hard_batch(8, 64, form, noise, risk, "penalty"), np.random.default_rng(8)
    price = problem.cost * rng.uniform(1.2, 2, 64)
    exact = problem.solve(price=price)
    rival = exact.objective + abs(exact.objective) * 10 ** rng.uniform(-6, 0, 64)
    cell = problem.replace(price_min=price, price_max=price * (1 + 1e-12))
    (ceiling,), _, _ = run(cell._call({"argument": rival}), Operation.UPPER_BOUND)
    assert exact.success.all() and (ceiling >= exact.objective - 1e-10 * abs(rival)).all()


@pytest.mark.parametrize("case", load_cases("intervals"), ids=lambda case: case["id"])
def test_an_interval_that_needs_a_rare_term_of_its_bound(case):
    problem = problem_of(case)
    inside = problem.solve(price=np.linspace(problem.price_min, problem.price_max, 7))
    (ceiling,), _, _ = run(problem._call({"argument": case["incumbent"]}), Operation.UPPER_BOUND)
    top = inside.objective[inside.success].max()
    assert top <= ceiling + 1e-12 * abs(top)


def test_ceilings_are_tight_to_second_order():
    problem = hard_batch(0, 200, "semilog", "gamma", "neutral", "backorders")
    price = problem.solve().price
    gaps = []
    for width in (1e-2, 1e-3):
        box = problem.replace(price_min=price * (1 - width), price_max=price * (1 + width))
        (ceiling,), _, _ = run(box._call({"argument": -np.inf}), Operation.UPPER_BOUND)
        gaps.append(np.median(ceiling / box.solve().objective - 1))
    assert 0 <= gaps[1] < gaps[0] / 50 < 1e-5


@models()
def test_no_held_price_and_no_decision_on_a_grid_beats_the_answer(seed, model):
    problem = hard_batch(1000 + seed, SIZES.get(model[2], 24), *model)
    best = problem.solve()
    assert (best.success | (best.status == nv.Status.INFEASIBLE)).all()
    assert shortfalls(problem, best, 30, 0 if model[2] == "smooth" else 12).max() <= 1e-9


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("risk", ["neutral", "averse", "seeking", "steps"])
def test_affine_demand_is_proved(form, risk):
    for j, terms in enumerate(["plain", "penalty", "backorders", "service"]):
        best = hard_batch(j, 40, form, NOISES[2 * j], risk, terms).solve()
        # Strong aversion with a penalty often holds the order at zero, which leaves a gap.
        least = 0.75 if (risk, terms) == ("averse", "penalty") else 0.85
        assert best.proved.mean() >= least, terms


@pytest.mark.parametrize("form", SHAPED_FORMS)
@pytest.mark.parametrize("risk", ["neutral", "averse", "cvar"])
def test_shaped_demand_is_proved(form, risk):
    for j, terms in enumerate(["plain", "fill", "box"][: 2 if risk == "averse" else 3]):
        problem = hard_batch(j + 3, 24, form, NOISES[j], risk, terms)
        problem = problem.replace(shortage_penalty=0, backorder_fraction=0)
        if risk == "averse":  # aversion leaves a gap where it is strong, or a least order binds
            problem = problem.replace(risk=nv.MeanVariance(problem.risk.aversion / 100))
        best = (problem.replace(price_max=None) if form == "logit" else problem).solve()
        assert best.proved[best.objective > 0].mean() >= 0.75, terms


@pytest.mark.parametrize("noise", ["normal", "lognormal", "modes", "sample", "spiked"])
def test_a_limit_on_a_deviation_that_falls_and_rises_is_met_at_the_best_order(noise):
    problem = hard_batch(0, 24, "semilog", noise, "neutral", "penalty")
    price = 2 * problem.cost
    orders = np.linspace(0, 2 * problem.demand_quantile(price, 0.9999), 4001)
    grid = problem.evaluate(price, orders)
    limit = np.quantile(grid.profit_std, 0.002, axis=0)
    best = problem.replace(max_profit_std=limit).solve(price=price)
    top = np.where(grid.profit_std <= limit, grid.objective, -np.inf).max(0)
    assert best.proved.all() and (best.profit_std <= limit * (1 + 1e-9)).all()
    assert (best.objective >= top - 1e-9 * abs(top)).all()
    assert (best.status == nv.Status.AT_BOUND).mean() > 0.4


def test_what_no_bound_closes_is_not_called_proved():
    curved = nv.Newsvendor(nv.LogResponse(100, 0.5, nv.Uniform(8, 12)), cost=2, price_max=12)
    assert curved.solve().success and not curved.solve().proved
    assert curved.solve(price=6).proved and curved.replace(prices=[4, 6, 8]).solve().proved
    two_tails = nv.Newsvendor(
        nv.Normal(50, 9), cost=2, shortage_penalty=1, risk=nv.PowerSpectrum(2)
    ).solve(price=5)
    assert two_tails.success and not two_tails.proved and not two_tails.fast_path


def test_a_peak_between_two_knots_is_found():
    curve = nv.Interpolated([4, 4.85, 6.604, 11.579, 17.072, 36.813], [834, 745, 214, 96, 35, 14])
    best = nv.Newsvendor(nv.Additive(curve, nv.Normal(0, 2)), cost=4).solve()
    assert best.objective == pytest.approx(825.8, abs=0.05) and best.proved


def test_a_vanishing_order_beside_ordinary_demand_is_in_range():
    demand = nv.LocationScale(nv.Logistic(1, 100, 1.2), nv.Linear(1, 0), nv.Poisson(1))
    problem = nv.Newsvendor(
        demand,
        cost=1,
        price_max=5,
        backorder_fraction=1,
        backorder_premium=0.1,
        risk=nv.MeanVariance(0.15),
    )
    best = problem.solve()  # a count is backordered at a margin m, for m - 0.15 m²
    assert 0 < best.quantity < 1e-100
    assert (best.price, best.objective) == pytest.approx((1.1 + 1 / 0.3, 1 / 0.6))


def test_an_order_far_above_demand_whose_scale_reaches_zero():
    noise = nv.Mixture([nv.Uniform(0.94, 1.06), nv.Normal(1.03, 0)], [0.7, 0.3])
    demand = nv.LocationScale(nv.SemiLog(5318, 1.919e-5), nv.Linear(1773, 0.00706), noise)
    problem = nv.Newsvendor(
        demand,
        cost=59312,
        salvage=43917,
        shortage_penalty=140938,
        price_max=296559,
        quantity_min=3060,
        risk=nv.MeanCVaR(0.37, 0.52),
    )
    held = problem.evaluate(np.linspace(60000, 250000, 400), 3060).objective.max()
    assert held <= problem.solve().objective <= held * (1 + 1e-4)


def test_unbounded_is_kept_for_a_best_value_that_no_price_reaches():
    inelastic = nv.Multiplicative(nv.Isoelastic(1000, 0.8), nv.LogNormal(1, 0.3))
    for risk in (None, nv.MeanVariance(1e-3)):
        assert nv.Newsvendor(inelastic, cost=1, risk=risk).solve().status == nv.Status.UNBOUNDED
    wild = nv.Moments("gamma", nv.Isoelastic(155316, 2), nv.Isoelastic(1.3e6, 2.3))
    terms = {"shortage_penalty": 32, "on_hand": 53, "price_max": 64.5}
    seeker = nv.Newsvendor(wild, cost=43, risk=nv.MeanVariance(-0.00026), **terms)
    assert seeker.solve().status == nv.Status.UNBOUNDED  # as the price falls to zero
    idle = nv.Newsvendor(
        nv.PowerShare(1335, 1.42, nv.Poisson(1)), cost=0.6, backorder_fraction=1, risk=nv.CVaR(0.1)
    ).solve()
    assert (idle.success, idle.quantity, idle.objective) == (True, 0, 0)


@pytest.mark.parametrize("case", load_cases("narrow"), ids=lambda case: case["id"])
def test_the_scan_finds_a_narrow_peak_under_a_limit_on_the_order(case):
    problem = problem_of(case).replace(cost=[case["problem"]["cost"]])
    best = problem.solve()
    assert best.success.all() and shortfalls(problem, best, 400, 8).max() <= 1e-9
