"""The fused kernels, against the general engine, which method="simultaneous" goes straight to."""

import itertools

import numpy as np
import pytest

import nvfast as nv
from nvfast._core import processor
from nvfast._parts.tree import build, flatten, take

pytestmark = pytest.mark.filterwarnings("ignore::nvfast.SolveWarning")
DEMANDS = ["additive", "normal", "lognormal"]
RISKS = ["neutral", "averse", "cvar", "penalty"]
MODELS = pytest.mark.parametrize(
    "demand, risk, prices", list(itertools.product(DEMANDS, RISKS, ["free", "bounded", "held"]))
)
FIELDS = ("price", "quantity", "stock_factor", "objective", "status", "_detail")


def catalogue(demand, risk, prices, reach, size):
    """A problem and its held price. A reach of 0 is ordinary, 1 is wide and 2 is extreme."""
    rng = np.random.default_rng(reach)

    def draw(*ranges):
        low, high = ranges[min(reach, len(ranges) - 1)]
        return np.exp(rng.uniform(np.log(low), np.log(high), size))

    cost, volume = (
        draw((1, 50), (1e-3, 1e5), (1e-40, 1e40)),
        draw((10, 1e4), (1, 1e9), (1e-40, 1e40)),
    )
    terms = {"cost": cost, "salvage": cost * (1 - draw((0.7, 1), (0.1, 1.2), (1e-8, 1e3)))}
    if demand == "additive":
        markup = draw((1, 4), (0.05, 100), (1e-7, 1e7))
        noise = nv.Normal(0.05 * volume, volume * draw((0.03, 0.15), (1e-3, 0.5), (1e-9, 3)))
        curve = nv.Linear(volume * (1 + 1 / markup), volume / (cost * markup))
        model, riskless = nv.Additive(curve, noise), cost * (1 + markup / 2)
    else:
        b, mean = 1 + draw((0.5, 3), (0.02, 12), (1e-5, 5)), draw((0.5, 2))
        family = nv.Normal if demand == "normal" else nv.LogNormal
        noise = family(mean, mean * draw((0.1, 0.4), (0.01, 1.5), (1e-8, 10)))
        model = nv.Multiplicative(nv.Isoelastic(volume * (2 * cost) ** b, b), noise)
        riskless = cost * b / (b - 1)
    if risk == "averse":
        terms["risk"] = nv.MeanVariance(draw((0.01, 1), (1e-3, 100), (1e-9, 1e9)) / (cost * volume))
    elif risk == "cvar":
        terms["risk"] = nv.CVaR(draw((0.3, 1), (0.01, 1), (1e-8, 1)))
    elif risk == "penalty":
        terms["shortage_penalty"] = cost * draw((0.1, 1), (1e-3, 10), (1e-8, 1e8))
        terms["backorder_fraction"] = rng.choice([0, 0.3, 0.7, 1], size)
        terms["backorder_premium"] = cost * draw((0.1, 0.5))
    if prices == "bounded":
        terms["price_min"], terms["price_max"] = (
            cost + (riskless - cost) * draw(ends) for ends in ((0.5, 0.95), (0.95, 1.5))
        )
    return nv.Newsvendor(model, **terms), riskless * draw((1, 1.2)) if prices == "held" else None


@MODELS
@pytest.mark.parametrize("reach", range(3))
def test_a_kernel_agrees_with_the_general_engine(demand, risk, prices, reach):
    problem, price = catalogue(demand, risk, prices, reach, 1500)
    fused, general = (problem.solve(price=price, method=m) for m in ("auto", "simultaneous"))
    differs = (fused.quantity != general.quantity) | (fused.objective != general.objective)
    assert differs.mean() > 0.1 or reach  # in the last bits, which shows that the kernel ran
    np.testing.assert_array_equal(fused.success, general.success)
    assert np.mean((fused.status != general.status) | (fused.proved < general.proved)) < 0.002
    # A thin margin is a difference of far larger numbers, and has their rounding.
    rounding = 1e-14 * general.price * (general.quantity + problem.demand.curve(problem.cost))
    error = abs(fused.objective - general.objective)
    assert not (error > 1e-9 * abs(general.objective) + rounding).any()
    polished = (
        general.route == nv.Route.DIRECT
    )  # a search finds the value, but not all of the price
    for name in ("price", "quantity"):
        ours, theirs = (getattr(s, name)[polished] for s in (fused, general))
        np.testing.assert_allclose(ours, theirs, 1e-7 if reach else 1e-9, err_msg=name)


@MODELS
def test_an_item_has_the_same_bits_however_it_is_solved(demand, risk, prices):
    problem, price = catalogue(demand, risk, prices, 1, 333)
    best = problem.solve(price=price, workers=1)
    order = np.random.default_rng(0).permutation(333)
    for index, workers in [(order, 3), (order[:5], 1), *((int(j), None) for j in order[:12])]:
        again = take(problem, index).solve(
            price=price if price is None else price[index], workers=workers
        )
        for name in FIELDS:
            np.testing.assert_array_equal(getattr(again, name), getattr(best, name)[index], name)


@MODELS
def test_a_kernel_settles_no_item_that_breaks_a_rule(demand, risk, prices):
    problem, price = catalogue(demand, risk, prices, 0, 64)
    recipe, leaves = flatten(problem)
    values = {path: leaf.value for path, leaf in leaves.items()}
    for path, bad in itertools.product(values, [np.nan, np.inf, -np.inf, -1e-3, 0, 1.5, 1e300]):
        spoilt = build(recipe, values | {path: np.where(np.arange(64) == 9, bad, values[path])})
        fused, general = (spoilt.solve(price=price, method=m) for m in ("auto", "simultaneous"))
        assert fused.status[9] == general.status[9], (path, bad)


def test_a_prepared_call_reads_strided_single_and_shared_inputs():
    problem, _ = catalogue("additive", "averse", "bounded", 1, 200)
    names = ("demand.curve.a", "cost", "salvage")
    a, cost = np.repeat(problem.demand.curve.a, 3)[::3], problem.cost.astype(np.float32)
    found = problem.prepare(*names)(a, cost, -1e-4)
    same = problem.replace(cost=cost.astype(float), salvage=-1e-4).solve()
    for name in found._fields:
        np.testing.assert_array_equal(getattr(found, name), getattr(same, name))


@pytest.mark.parametrize("reach", range(3))
@pytest.mark.parametrize("risk", ["neutral", "averse"])
def test_the_hedged_price_agrees_with_the_general_engine(risk, reach):
    problem, _ = catalogue("additive", risk, "bounded" if reach == 1 else "free", reach, 2000)
    noise, general = problem.demand.noise, problem.replace(quantity_max=np.inf)  # which it ignores
    z = noise.mean + noise.std * np.random.default_rng(0).normal(0, 1 + 3 * reach, 2000)
    np.testing.assert_allclose(problem.hedged_price(z), general.hedged_price(z), 1e-9)
    np.testing.assert_allclose(problem.profile(z), general.profile(z), 1e-7 if reach else 1e-10)


@pytest.mark.parametrize("name", ["loss", "complementary_loss", "capped_mean", "capped_variance"])
@pytest.mark.parametrize("family", [nv.Normal, nv.LogNormal])
def test_the_losses_agree_with_the_general_engine(family, name):
    rng = np.random.default_rng(0)
    noise = family(3, 3 * 10 ** rng.uniform(-3, 1, 5000))
    z = noise.ppf(nv.Normal(0, 1).cdf(rng.uniform(-8, 7, 5000)))
    general = nv.Mixture([noise], [1])
    np.testing.assert_allclose(getattr(noise, name)(z), getattr(general, name)(z), 2e-9)


@pytest.mark.skipif(len(processor.available()) < 3, reason="needs AVX-512")
@MODELS
def test_avx2_and_avx512_give_the_same_bits(demand, risk, prices):
    (problem, price), active, found = (
        catalogue(demand, risk, prices, 1, 500),
        processor.active(),
        [],
    )
    try:
        for name in ("avx2", "avx512"):
            processor.select(name)
            found.append(problem.solve(price=price))
    finally:
        processor.select(active)
    for name in FIELDS:
        np.testing.assert_array_equal(*(getattr(s, name) for s in found))
