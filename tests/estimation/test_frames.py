"""Columns of each library's own types."""

from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from shops import WEEKS, planned, shop


@pytest.fixture
def sales():
    return shop(np.random.default_rng(2), WEEKS[:30], 5)


@pytest.mark.parametrize("kind", ["int64", "uint64", "Int64", "int64[pyarrow]", "category", object])
def test_long_item_codes_stay_apart(sales, kind):
    coded = sales.assign(item=(2**60 + sales.item).astype(kind))
    for frame in (coded, coded.sort_values("date", kind="stable")):
        plan = planned(frame)
        assert plan.item.tolist() == [2**60 + i for i in range(5)]
        assert plan.quantity.tolist() == planned(sales).quantity.tolist()


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas])
def test_decimals(sales, convert):
    sales = sales.assign(cost=2.5, heat=np.arange(len(sales)) % 7 / 2)
    exact = sales.assign(**{k: sales[k].map(str).map(Decimal) for k in ("price", "cost", "heat")})
    plan, expected = (planned(f, cost="cost", covariates="heat") for f in (convert(exact), sales))
    assert np.asarray(plan["objective"]).tolist() == expected.objective.tolist()


@pytest.mark.parametrize(("step", "frequency"), [("W", "7D"), ("M", "MS"), ("D", "D")])
def test_periods(step, frequency):
    dates = pd.date_range("2021-02-01", periods=30, freq=frequency)
    sales = shop(np.random.default_rng(2), dates, 3)
    pd.testing.assert_frame_equal(
        planned(sales.assign(date=sales.date.dt.to_period(step))), planned(sales)
    )


def test_a_date_order_that_only_another_partition_settles(sales):
    sales = sales[(sales.item == 0) | (sales.date.dt.day <= 12)]
    spelt = sales.assign(date=sales.date.dt.strftime("%d/%m/%Y"))
    plan = planned(dd.from_pandas(spelt, npartitions=5)).compute().sort_values("item")
    assert plan.objective.tolist() == planned(sales).objective.tolist()
