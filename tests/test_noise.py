"""Every noise against mpmath, and against the identities that its functions must satisfy."""

from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import nvfast as nv

TAILS = [1e-12, 1e-7, 0.003, 0.2, 0.5]


def normal(mean, std):
    return lambda x: mp.npdf(x, mean, std)


def truncated(loc, scale, low, high):
    a, b = (mp.mpf(low) - loc) / scale, (mp.mpf(high) - loc) / scale
    mass = mp.ncdf(-a) - mp.ncdf(-b) if a > 0 else mp.ncdf(b) - mp.ncdf(a)
    return lambda x: mp.npdf(x, loc, scale) / mass


def gamma(mean, std):
    k, scale = (mp.mpf(mean) / std) ** 2, mp.mpf(std) ** 2 / mean
    constant = mp.loggamma(k) + k * mp.log(scale)
    return lambda x: mp.exp((k - 1) * mp.log(x) - x / scale - constant)


def lognormal(mean, std):
    s = mp.sqrt(mp.log1p((mp.mpf(std) / mean) ** 2))
    return lambda x: mp.npdf(mp.log(x / mean), -s * s / 2, s) / x


def weibull(k, scale):
    return lambda x: k / x * (x / scale) ** k * mp.exp(-((x / scale) ** k))


def triangular(low, mode, high):
    return lambda x: (
        2 * ((x - low) / (mode - low) if x < mode else (high - x) / (high - mode)) / (high - low)
    )


#: A noise, and a maker of its density in mpmath.
CONTINUOUS = [
    (nv.Uniform(-3, 5), lambda: lambda x: mp.mpf(1) / 8),
    (nv.Uniform(1e9, 1e9 + 3), lambda: lambda x: mp.mpf(1) / 3),
    (nv.Normal(2, 3), lambda: normal(2, 3)),
    (nv.Normal(1e9, 1), lambda: normal(1e9, 1)),
    (nv.TruncatedNormal(0, 10, -10, 25), lambda: truncated(0, 10, -10, 25)),
    (nv.TruncatedNormal(0, 1, 30, 31), lambda: truncated(0, 1, 30, 31)),
    (nv.TruncatedNormal(0, 1, -np.inf, -6), lambda: truncated(0, 1, -mp.inf, -6)),
    (nv.TruncatedNormal(1, 1e4, 0, 1), lambda: truncated(1, 1e4, 0, 1)),
    (nv.Exponential(2, -1), lambda: lambda x: mp.exp(-(x + 1) / 2) / 2),
    *(
        (nv.Gamma(*p), lambda p=p: gamma(*p))
        for p in [(1, 1.5), (10, 4), (9, 2), (100, 3), (1e9, 1)]
    ),
    *(
        (nv.LogNormal(*p), lambda p=p: lognormal(*p))
        for p in [(1, 0.3), (5, 40), (1, 0.051), (1, 0.049), (1e9, 1)]
    ),
    *((nv.Weibull(*p), lambda p=p: weibull(*p)) for p in [(2, 100), (0.5, 1), (80, 3)]),
    (nv.Triangular(-1, 0.5, 4), lambda: triangular(-1, 0.5, 4)),
    (nv.Triangular(0, 0, 2), lambda: triangular(0, 0, 2)),
    (
        nv.Mixture([nv.Normal(1e6, 1), nv.Normal(1e6 + 9, 2)], [0.25, 0.75]),
        lambda: lambda x: normal(1e6, 1)(x) / 4 + normal(1e6 + 9, 2)(x) * 0.75,
    ),
]
FUNCTIONS = [
    "cdf",
    "sf",
    "loss",
    "complementary_loss",
    "second_loss",
    "capped_mean",
    "capped_variance",
]


def partial_moments(density, edges):
    """The mass and the first two moments about 0 of each panel, by Gauss-Legendre in mpmath."""
    rule = mp.calculus.quadrature.GaussLegendre(mp.mp).calc_nodes(4, mp.mp.prec)
    panels = []
    for a, b in pairwise(edges):
        points = [((a + b + x * (b - a)) / 2, w * (b - a) / 2) for x, w in rule]
        masses = [(x, w * density(x)) for x, w in points]
        panels.append([mp.fsum(m * x**j for x, m in masses) for j in range(3)])
    return panels


def reference(z, below, above):
    """FUNCTIONS from the moments on each side of z."""
    (f0, f1, f2), (s0, s1, s2) = below, above
    capped = f1 + z * s0
    left, second = z * f0 - f1, f2 - 2 * z * f1 + z * z * f0
    return [f0, s0, s1 - z * s0, left, s2 - 2 * z * s1 + z * z * s0, capped, second - left**2]


@pytest.mark.parametrize(
    ("noise", "make_density"), CONTINUOUS, ids=lambda v: repr(v)[:40] * (not callable(v))
)
def test_against_mpmath_far_into_both_tails(noise, make_density):
    low, high = noise.support
    points = np.unique(noise.ppf(TAILS + [1 - t for t in TAILS]))
    points = points[(points > low) & (points < high)]
    # The library only places the panels; their integrals come from the density alone.
    inner = noise.ppf(stats.norm.cdf(np.arange(-12, 8, 0.125)))
    outer = inner[-1] + (inner[-1] - inner[-3]) * np.geomspace(
        0.5, 1e5 if noise.std > 1.2 * abs(noise.mean) > 0 else 30, 60
    )
    near_zero = inner[0] * np.geomspace(1e-30, 1, 60)  # where a density may be singular
    edges = np.concatenate(
        [
            points,
            inner,
            outer,
            near_zero if low == 0 else [],
            [low, high, getattr(noise, "mode", low)],
        ]
    )
    edges = np.unique(edges[np.isfinite(edges) & (edges >= low) & (edges <= high)])
    with mp.workdps(70):
        density = make_density()
        panels = partial_moments(density, [mp.mpf(e) for e in edges])
        for z in points:
            i = np.searchsorted(edges, z)
            sides = [
                [mp.fsum(p[j] for p in part) for j in range(3)] for part in (panels[:i], panels[i:])
            ]
            expected = dict(zip(FUNCTIONS, reference(mp.mpf(z), *sides), strict=True))
            expected.update(pdf=density(mp.mpf(z)), hazard=density(mp.mpf(z)) / sides[1][0])
            for name, value in expected.items():
                floor = 1e-15 * abs(z) * (name == "capped_mean")  # it crosses zero
                assert getattr(noise, name)(z) == pytest.approx(
                    float(value), rel=1e-10, abs=floor
                ), (name, z)
        total, first, second = (sides[0][j] + sides[1][j] for j in range(3))
        assert noise.mean == pytest.approx(float(first), rel=1e-12)
        assert noise.std == pytest.approx(
            float(mp.sqrt(second / total - (first / total) ** 2)), rel=1e-10
        )


@pytest.mark.parametrize("shape", [0.04, 0.1, 0.3, 300])
def test_extreme_weibull_shapes_against_the_incomplete_gamma_function(shape):
    noise, tails = nv.Weibull(shape, 1), np.array([1e-12, 1e-7, 1e-4, 0.003, 0.015, 0.2, 0.9])
    with mp.workdps(100):
        orders = [1 + mp.mpf(j) / shape for j in range(3)]
        for z in noise.ppf(1 - tails):
            power = mp.mpf(z) ** shape
            below = [mp.gammainc(a, 0, power) for a in orders]
            above = [mp.gammainc(a, power) for a in orders]
            for name, value in zip(FUNCTIONS, reference(mp.mpf(z), below, above), strict=True):
                assert getattr(noise, name)(z) == pytest.approx(float(value), rel=1e-10, abs=0)


@pytest.mark.parametrize("noise", [noise for noise, _ in CONTINUOUS], ids=repr)
def test_inverses_are_right_to_the_last_digits(noise):
    levels = np.array(TAILS + [1 - t for t in TAILS])
    z = noise.ppf(levels)
    step = 1e-10 * np.minimum(abs(z), noise.std) + 2 * np.spacing(abs(z))
    lower = levels <= 0.5
    assert np.all(
        np.where(
            lower, noise.cdf(z - step) <= levels * (1 + 1e-14), noise.sf(z - step) >= 1 - levels
        )
    )
    assert np.all(
        np.where(
            lower, noise.cdf(z + step) >= levels * (1 - 1e-14), noise.sf(z + step) <= 1 - levels
        )
    )
    np.testing.assert_allclose(
        noise.inverse_loss(noise.loss(z)), z, rtol=1e-14, atol=1e-11 * noise.std
    )
    assert noise.ppf([0, 1]).tolist() == list(noise.support)
    assert np.isnan(noise.ppf([-0.1, 1.1, np.nan])).all()


@pytest.mark.parametrize(
    ("noise", "twin"),
    [
        (nv.Poisson(0.3), stats.poisson(0.3)),
        (nv.Poisson(45), stats.poisson(45)),
        (nv.Poisson(3000), stats.poisson(3000)),
        (nv.NegativeBinomial(20, 40**0.5), stats.nbinom(20, 0.5)),
        (nv.NegativeBinomial(4.5, 45**0.5), stats.nbinom(0.5, 0.1)),
        (
            nv.Empirical([3, 0, 3, 7, 1], [1, 2, 3, 1, 1]),
            stats.rv_discrete(values=([0, 1, 3, 7], [1 / 4, 1 / 8, 1 / 2, 1 / 8])),
        ),
        (nv.as_noise(stats.binom(30, 0.2)), stats.binom(30, 0.2)),
    ],
    ids=range(7),
)
def test_discrete_noise_against_sums(noise, twin):
    k = np.arange(5000.0)
    mass = twin.pmf(k)
    levels = np.array([1e-9, 0.01, 0.3, 0.6, 0.99, 1 - 1e-8])
    np.testing.assert_array_equal(noise.ppf(levels), twin.ppf(levels))
    for z in np.append(twin.ppf(levels), twin.ppf(levels) + 0.4):
        left, short = np.maximum(z - k, 0), np.maximum(k - z, 0)
        expected = [
            mass[k <= z].sum(), mass[k > z].sum(), mass @ short, mass @ left, mass @ short**2,
            mass @ np.minimum(k, z), mass @ (left - mass @ left) ** 2,
        ]  # fmt: skip
        found = [getattr(noise, name)(z) for name in FUNCTIONS]
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-22)
        assert noise.pdf(z) == pytest.approx(twin.pmf(z), rel=1e-9)


def summed_counts(mean, std, z):
    """The cdf, the sf and the loss of a negative binomial, or of its Poisson limit."""
    with mp.workdps(50):
        mean, z = mp.mpf(mean), mp.mpf(z)
        excess = mp.mpf(std) ** 2 / mean - 1
        mass = (1 + excess) ** (-mean / excess) if excess else mp.exp(-mean)
        cdf = leftover = 0
        for k in range(int(z) + 1):
            cdf, leftover = cdf + mass, leftover + (z - k) * mass
            mass *= (mean + k * excess) / ((k + 1) * (1 + excess))
        return [float(x) for x in (cdf, 1 - cdf, leftover + mean - z)]


@pytest.mark.parametrize("excess", [0, 1e-7, 0.01, 1, 40])
def test_counts_keep_their_digits_in_lanes_and_beyond_them(excess):
    root = np.repeat([0.25, 1, 3, 4, 9, 30, 50], 6)  # the last is too large for the vector loop
    mean, std = root**2, root * np.sqrt(1 + excess)
    z = np.floor(mean + std * np.tile([-4, -1, 0, 0.5, 2, 5], 7)).clip(0) + np.tile([0, 0.5], 21)
    noise = nv.NegativeBinomial(mean, std)
    right = np.array([summed_counts(*row) for row in zip(mean, std, z, strict=True)]).T
    np.testing.assert_allclose([noise.cdf(z), noise.sf(z), noise.loss(z)], right, rtol=1e-11)


def test_the_order_for_counts_at_a_held_price_is_their_quantile():
    rng = np.random.default_rng(0)
    mean, excess = 10 ** rng.uniform(-2, 5, 5000), 10 ** rng.uniform(-2, 3, 5000)
    cost, most = rng.uniform(0.01, 9.99, 5000), np.ceil(mean * rng.choice([1, 1e6], 5000))
    for noise, twin in [
        (nv.Poisson(mean), stats.poisson(mean)),
        (
            nv.NegativeBinomial(mean, np.sqrt(mean * (1 + excess))),
            stats.nbinom(mean / excess, 1 / (1 + excess)),
        ),
    ]:
        best = nv.Newsvendor(noise, cost=cost, quantity_max=most).solve(price=10)
        np.testing.assert_array_equal(best.quantity, np.minimum(twin.ppf(1 - cost / 10), most))
        np.testing.assert_allclose(best.service_level, twin.cdf(best.quantity), rtol=1e-8)


def test_known_values_and_limits():
    assert nv.Normal(0, 1).loss(8) == pytest.approx(7.550e-17, rel=1e-4, abs=0)
    assert nv.Normal(0, 1).hazard(100) == pytest.approx(100.00999800099926, rel=1e-13)
    assert nv.Exponential(2).hazard(1e4) == 0.5
    for noise, _ in CONTINUOUS:
        assert noise.loss([np.inf, -np.inf]).tolist() == [0, np.inf]
        assert noise.capped_variance([-np.inf, np.inf]) == pytest.approx([0, noise.std**2])
        assert noise.capped_mean(np.inf) == noise.mean
        assert np.isnan(noise.loss(np.nan))


@pytest.mark.parametrize(
    "noise",
    [nv.Normal(3, 0), nv.Uniform(3, 3), nv.Gamma(3, 0), nv.LogNormal(3, 0), nv.Exponential(0, 3),
     nv.Triangular(3, 3, 3), nv.TruncatedNormal(5, 0, 1, 3), nv.Empirical([3])],
    ids=repr,
)  # fmt: skip
def test_zero_deviation_is_a_point_mass(noise):
    assert (noise.mean, noise.std, noise.support) == (3, 0, (3, 3))
    assert noise.loss([1, 3, 5]).tolist() == [2, 0, 0]
    assert noise.cdf([2, 3]).tolist() == [0, 1]
    assert noise.ppf(0.3) == 3


def test_each_item_has_its_own_sample_and_weights():
    ragged = nv.Empirical([[1, 2, 6], [4, 8, np.nan]], [[1, 1, 1], [1, 3, 0]])
    assert ragged.mean == pytest.approx([3, 7])
    assert ragged.support[1].tolist() == [6, 8]
    mixture = nv.Mixture([nv.Normal([0, 10], 1), ragged], [[1, 0], [0.5, 0.5]])
    assert mixture.mean == pytest.approx([0, 8.5])
    assert nv.Mixture([mixture, nv.Poisson(2)], [0.5, 0.5]).mean == pytest.approx([1, 5.25])


def test_a_bad_element_costs_only_itself():
    with pytest.warns(nv.SolveWarning, match="std must be finite and not negative"):
        loss = nv.Normal(0, [1, -1, np.inf]).loss(0)
    np.testing.assert_allclose(loss, [stats.norm.pdf(0), np.nan, np.nan])


@pytest.mark.parametrize("shape", [0.5, 9.99, 10, 13, 40, 399, 2500, 9999, 10001])
def test_a_gamma_on_both_sides_of_each_change_of_method(shape):
    noise = nv.Gamma(shape, shape**0.5)
    points = noise.ppf(stats.norm.cdf(np.linspace(-7, 7, 29)))
    with mp.workdps(30):
        sf = [mp.gammainc(shape, x, regularized=True) for x in points]
        kernel = [mp.exp(shape * mp.log(x) - x - mp.loggamma(shape)) for x in points]
        loss = [k - (mp.mpf(x) - shape) * s for x, s, k in zip(points, sf, kernel, strict=True)]
        right = np.array([[1 - s for s in sf], sf, loss], float)
    found = [noise.cdf(points), noise.sf(points), noise.loss(points)]
    np.testing.assert_allclose(found, right, rtol=1e-10)
