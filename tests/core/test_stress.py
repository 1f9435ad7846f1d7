"""Extreme and degenerate parameters: every item ends in a checked optimum or a failure status."""

import os

import numpy as np
import pytest

import nvfast as nv
from nvfast._parts.tree import take

SIZE = int(os.environ.get("NVFAST_STRESS_SIZE", 150))
NOISES = {
    "uniform": lambda m, s: nv.Uniform(m - s, m + s),
    "normal": nv.Normal,
    "truncated": lambda m, s: nv.TruncatedNormal(m, s, 0 * m, m + 2 * s),
    "exponential": lambda m, s: nv.Exponential(s, m),
    "gamma": nv.Gamma,
    "lognormal": nv.LogNormal,
    "weibull": lambda m, s: nv.Weibull(m / s, m),
    "triangular": lambda m, s: nv.Triangular(m - s, m, m + 3 * s),
    "mixture": lambda m, s: nv.Mixture([nv.Normal(m, s), nv.Gamma(3 * m, s)], [0.6, 0.4]),
    "empirical": lambda m, s: nv.Empirical(m[:, None] + s[:, None] * [-1, 0, 0, 2]),
    "counts": lambda m, s: nv.NegativeBinomial(np.minimum(m, 50), np.minimum(s + m, 20)),
}
RISKS = {
    "neutral": lambda x, aversion: None,
    "variance": lambda x, aversion: nv.MeanVariance(aversion),
    "cvar": lambda x, aversion: nv.MeanCVaR(x, 0.7),
    "power": lambda x, aversion: nv.PowerSpectrum(2 * x),
}


def wild_problem(rng, form, noise, risk):
    """Sensible problems in random units from 1e-300 to 1e300, with some parameters spoilt."""

    def spoil(values):
        odd = rng.choice([0, np.nan, np.inf, -np.inf, -1, 5e-324, 1e308], SIZE)
        huge = 10 ** rng.uniform(-300, 300, SIZE)
        return np.select([rng.random(SIZE) < 0.015, rng.random(SIZE) < 0.03], [odd, huge], values)

    def unit():
        return 10 ** (rng.uniform(-300, 300, SIZE) * rng.choice([0.02, 0.2, 0.5, 1], SIZE))

    price, quantity, b = unit(), unit(), rng.uniform(1.05, 4, SIZE)
    spread = 10 ** rng.uniform(-9, 0.5, SIZE) if noise != "weibull" else rng.uniform(0.01, 2, SIZE)
    size = quantity if form == "additive" else np.ones(SIZE)
    errors = NOISES[noise](spoil(size), spoil(size * spread))
    demand = {
        "additive": lambda: nv.Additive(
            nv.Linear(spoil(9 * quantity), spoil(b * quantity / price)), errors
        ),
        "isoelastic": lambda: nv.Multiplicative(
            nv.Isoelastic(spoil(quantity * price**b), spoil(b)), errors
        ),
        "logit": lambda: nv.LogitShare(spoil(quantity), spoil(b / price), errors),
    }[form]()
    aversion = spoil(rng.uniform(-0.3, 2, SIZE) / price / quantity)
    return nv.Newsvendor(
        demand,
        cost=spoil(price),
        salvage=spoil(price * rng.uniform(-1, 0.9, SIZE)),
        shortage_penalty=spoil(price * (rng.random(SIZE) < (0.3 if risk != "power" else 0.01))),
        risk=RISKS[risk](spoil(rng.uniform(0.05, 1, SIZE)), aversion),
    )


@pytest.mark.filterwarnings("ignore::nvfast.SolveWarning")
@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize(
    ("form", "noise"),
    [
        *((f, n) for f in ("additive", "isoelastic") for n in NOISES),
        ("logit", "normal"),
        ("logit", "empirical"),
    ],
)
def test_no_wrong_success(form, noise, risk):
    rng = np.random.default_rng([ord(c) for c in form + noise + risk])
    with np.errstate(all="ignore"):
        problem = wild_problem(rng, form, noise, risk)
        best = problem.solve()
        ok = best.success
        assert ok.mean() > 0.15
        assert np.isnan(best.objective[~ok]).all()
        for field in ("price", "quantity", "objective", "expected_profit", "profit_std"):
            assert np.isfinite(getattr(best, field)[ok]).all(), field
        assert (best.quantity[ok] >= 0).all()
        low, high = problem.price_bounds()
        factors = np.array([0.5, 0.9, 0.999, 1, 1.001, 1.1, 2])[:, None]
        prices = np.clip(best.price * factors, low, high)
        orders = np.concatenate(
            [problem.demand_quantile(prices, np.array([0.01, 0.3, 0.7])[:, None, None]).clip(0),
             np.broadcast_to(best.quantity * factors[:, None], (7, *prices.shape))]
        )  # fmt: skip
        values = problem.evaluate(prices, orders).objective
        scale = abs(best.objective) + best.price * (best.quantity + best.expected_leftover) * 1e-3
        wrong = ok & ~(abs(values[6, 3] - best.objective) <= 1e-7 * scale)
        wrong |= ok & (values > best.objective + 1e-7 * scale).any((0, 1))
    assert not wrong.any(), (
        f"{take(problem, wrong.argmax())} gave {take(problem, wrong.argmax()).solve()}"
    )


@pytest.mark.filterwarnings("ignore::nvfast.SolveWarning")
@pytest.mark.parametrize("noise", NOISES)
def test_noise_functions_stay_in_range(noise):
    rng = np.random.default_rng(1)
    with np.errstate(all="ignore"):
        mean = 10 ** rng.uniform(-120, 120, 20 * SIZE)
        std = mean * 10 ** rng.uniform(-18, 1.5, len(mean))
        errors = NOISES[noise](mean, std)
        z = np.where(
            rng.random(len(mean)) < 0.8,
            mean + std * rng.normal(0, 9, len(mean)),
            10 ** rng.uniform(-300, 150, len(mean)),
        )
        valid = ~np.isnan(errors.support[0])
        assert valid.mean() > 0.3
        cdf, variance, loss = (
            f(z)[valid] for f in (errors.cdf, errors.capped_variance, errors.loss)
        )
        assert np.all((cdf >= 0) & (cdf <= 1) & (loss >= 0))
        assert np.all((variance >= 0) & (variance <= errors.std[valid] ** 2 * (1 + 1e-6)))
        assert np.isfinite(errors.ppf(0.3)[valid]).all()
