"""The fits against statsmodels and a direct likelihood, and what they recover from simulations."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg, optimize, stats
from statsmodels.stats.diagnostic import het_breuschpagan, het_white
from statsmodels.stats.stattools import durbin_watson

import nvfast as nv

COLUMNS = {"item": "item", "price": "price", "units": "units"}


def simulate(rng, items, periods, step=7, lift=0.0):
    """Isoelastic sales with elasticity -2, a season, and promotions that come with price cuts."""
    days = 19_000 + step * np.arange(periods)
    promotion = (rng.random((items, periods)) < 0.25) * 1.0
    price = rng.uniform(2, 3, (items, periods)) * (1 - 0.25 * promotion)
    level = 7 + lift * promotion + 0.15 * np.sin(2 * np.pi * days / 365.25) + 0.1 * (days % 7 == 2)
    units = np.exp(level + rng.normal(0, 0.2, price.shape)) * price**-2.0
    columns = {"price": price, "units": units, "promotion": promotion}
    frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    return frame.assign(
        item=np.repeat(np.arange(items), periods), date=np.tile(days, items).astype("M8[D]")
    )


def design(rows, names, logarithm):
    days = rows.date.to_numpy().astype("M8[D]").astype(float)
    columns = {"constant": 1.0, "price": np.log(rows.price) if logarithm else rows.price}
    columns |= {"promotion": rows.promotion, "trend": days - days[0]}
    for name, length in {
        "year": 365.25,
        "month": 365.25 / 12,
        "week": 7,
        "half_week": 3.5,
        "third_week": 7 / 3,
    }.items():
        columns |= {
            f"{name}_sin": np.sin(2 * np.pi * (days % length) / length),
            f"{name}_cos": np.cos(2 * np.pi * (days % length) / length),
        }
    return pd.DataFrame(columns)[names]


def backward(y, x, select):
    while True:
        result = sm.OLS(y, x).fit()
        worst = result.pvalues.iloc[2:]
        if not select or worst.empty or worst.max() <= 0.05:
            return result, x
        x = x.drop(columns=worst.idxmax())


def white(residuals, x):
    """Products of weekday cycles repeat one another, and statsmodels takes rounding for rank."""
    if not any("week" in name for name in x):
        return het_white(residuals, x)[:2]
    scaled, (i, j) = (x / x.abs().max()).to_numpy(), np.triu_indices(x.shape[1])
    basis = linalg.orth(scaled[:, i] * scaled[:, j], 1e-10)
    statistic = len(x) * sm.OLS(residuals.to_numpy() ** 2, basis).fit().rsquared
    return statistic, stats.chi2.sf(statistic, basis.shape[1] - 1)


@pytest.mark.filterwarnings("ignore:The design matrix is rank")
@pytest.mark.parametrize(
    ("step", "periods", "select"), [(7, 104, True), (7, 130, False), (1, 400, True)]
)
def test_agreement_with_statsmodels(step, periods, select):
    rng = np.random.default_rng(0)
    frame = simulate(rng, 8, periods, step, 0.3)
    frame = frame[rng.random(len(frame)) > 0.1]  # unequal lengths, with gaps
    fit = nv.fit(
        frame.sample(frac=1, random_state=0),
        **COLUMNS,
        date="date",
        covariates="promotion",
        select=select,
    )
    offered = list(fit.additive.names[: 8 if step == 7 else None])
    for i, item in enumerate(fit.items["item"]):
        rows = frame[frame.item == item]
        responses = rows.units, np.log(rows.units)
        results = [backward(y, design(rows, offered, j), select) for j, y in enumerate(responses)]
        linear, log = (result.fittedvalues for result, _ in results)
        extras = log - np.log(linear.where(linear > 0)), linear - np.exp(log)
        for ours, (result, x), y, extra in zip(
            (fit.additive, fit.multiplicative), results, responses, extras, strict=True
        ):
            kept = np.isfinite(ours.coefficients[i])
            assert np.array(ours.names)[kept].tolist() == list(x)
            pe = sm.OLS(y, x.assign(extra=extra)).fit() if extra.notna().all() else None
            for found, expected in (
                (ours.coefficients[i, kept], result.params),
                (ours.standard_errors[i, kept], result.bse),
                (ours.variance[i], result.scale),
                (ours.slope_pvalue[i], result.pvalues["price"] / 2),
                (ours.durbin_watson[i], durbin_watson(result.resid)),
                (
                    (ours.breusch_pagan[i], ours.breusch_pagan_pvalue[i]),
                    het_breuschpagan(result.resid, x)[:2],
                ),
                ((ours.white[i], ours.white_pvalue[i]), white(result.resid, x)),
                (
                    (ours.pe[i], ours.pe_pvalue[i]),
                    (pe.tvalues["extra"], pe.pvalues["extra"]) if pe else np.nan,
                ),
            ):
                np.testing.assert_allclose(found, expected, rtol=1e-8)


def sell_out(frame, rng):
    stock = rng.lognormal(0, 0.1, len(frame)) * frame.price**-2.8
    frame = frame.assign(stock=stock * np.quantile(frame.units / stock, 0.7))
    return frame.assign(units=np.minimum(frame.units, frame.stock))


def test_a_censored_fit_is_the_maximum_of_the_likelihood():
    rng = np.random.default_rng(1)
    rows = sell_out(simulate(rng, 1, 80), rng)
    fit = nv.fit(rows, **COLUMNS, stock="stock", trend=False).multiplicative
    y, x, out = np.log(rows.units), np.log(rows.price), rows.units >= rows.stock

    def loss(theta):
        noise = stats.norm(theta[0] + theta[1] * x, theta[2])
        return -np.where(out, noise.logsf(y), noise.logpdf(y)).sum()

    best = optimize.minimize(
        loss, [7, -2, 0.2], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-13}
    ).x
    np.testing.assert_allclose([*fit.coefficients[0, :2], fit.variance[0] ** 0.5], best, rtol=1e-6)
    covariance = np.linalg.inv(sm.tools.numdiff.approx_hess(best, loss))
    np.testing.assert_allclose(
        fit.standard_errors[0, :2], np.sqrt(np.diag(covariance))[:2], rtol=1e-4
    )


def test_the_elasticity_is_recovered_when_30_percent_sell_out():
    rng = np.random.default_rng(2)
    frame = sell_out(simulate(rng, 300, 104), rng)
    assert (frame.units >= frame.stock).mean() == pytest.approx(0.3, abs=0.01)
    aware, naive = (
        nv.fit(frame, **COLUMNS, date="date", stock=stock).multiplicative
        for stock in ("stock", None)
    )
    assert aware.slope.mean() == pytest.approx(-2, abs=0.02)
    assert naive.slope.mean() < -2.15


def test_promotions_that_coincide_with_price_cuts():
    frame = simulate(np.random.default_rng(3), 300, 104, lift=0.4)
    joint, staged, naive = (
        nv.fit(frame, **COLUMNS, date="date", **options).multiplicative.slope.mean()
        for options in (
            {"covariates": ["promotion"]},
            {"covariates": ["promotion"], "two_stage": True},
            {},
        )
    )
    assert joint == pytest.approx(-2, abs=0.03)
    assert naive < -2.5 and staged > -1.3


def test_zero_sales_are_kept_and_the_unit_does_not_matter():
    frame = pd.DataFrame({"item": np.repeat([1, 100], 12), "price": np.tile([1.0, 2, 3, 4], 6)})
    frame["units"] = np.tile([9, 3, 1, 0], 6) * frame.item
    fit = nv.fit(frame, **COLUMNS)
    assert fit.periods.tolist() == [12, 12]
    assert fit.multiplicative.slope[0] == pytest.approx(fit.multiplicative.slope[1], rel=1e-9)
    short = nv.fit(frame.groupby("item").head(4), **COLUMNS).multiplicative.slope
    assert short[0] == pytest.approx(short[1], rel=1e-9) and short[0] < -1.5


def test_demand_objects_describe_the_next_period():
    frame = simulate(np.random.default_rng(4), 40, 104, lift=0.4)
    options = {"date": "date", "covariates": "promotion"}
    for promotion in (0, 1):
        fit = nv.fit(frame, **COLUMNS, **options, at={"promotion": promotion})
        truth = (
            np.exp(
                7.02
                + 0.4 * promotion
                + 0.15 * np.sin(2 * np.pi * (19_000 + 7 * 104) / 365.25)
                + 0.1
            )
            / 2.2**2
        )
        for model, tolerance in ((fit.multiplicative, 0.02), (fit.general, 0.04)):
            mean = nv.Newsvendor(model.demand, cost=1).evaluate(2.2, 1e5).expected_sales
            assert mean.mean() == pytest.approx(truth, rel=tolerance)


def test_the_general_model_by_hand():
    prices = np.repeat([1.0, 2, 3, 5, 8, 10], [5, 5, 5, 4, 5, 5])
    deviations = (
        np.concatenate([np.linspace(-1, 1, n) for n in (5, 5, 5, 4, 5, 5)])
        * (3 + (prices - 4) ** 2) ** 0.5
    )
    frame = pd.DataFrame({"item": 0, "price": prices, "units": 300 / prices + deviations})
    general = nv.fit(frame, **COLUMNS, trend=False).general
    np.testing.assert_allclose(
        general.means[0], np.interp(range(1, 11), [1, 2, 3, 8, 10], [300, 150, 100, 37.5, 30])
    )
    np.testing.assert_allclose(general.variance[0], 0.625 * np.array([19, -8, 1]))
    assert not nv.fit(frame[5:], **COLUMNS).general.available[0]
