"""Each threshold of cleaning, with a file just on either side of it."""

from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

from nvfast.estimation.request import request_of
from nvfast.estimation.rules import RULES
from nvfast.estimation.shards import Shards

from shops import COLUMNS, DAYS, WEEKS
from support import ROOT

SIDES = {}


def sides(rule, within, beyond):
    """The function builds a file from a value, and returns whether the rule took effect."""

    def register(function):
        SIDES[rule] = function, within, beyond
        return function

    return register


def history(sales, **options):
    return Shards(sales, request_of(**COLUMNS | {"cost": 1} | options)).histories[0]


def says(sales, text, **options):
    try:
        return text in " ".join(history(sales, **options).account())
    except ValueError as error:
        return text in str(error)


def steady(dates=WEEKS[:60], items=1, swing=0.02):
    """Sales of 1,000 at a price of 5, which alternate by a swing in a pattern of 5 periods."""
    units = np.round(1000 * np.exp(swing * np.resize([1, -1, 0.5, -1.5, 1], len(dates))))
    frame = pd.DataFrame({"date": dates, "price": 5.0, "units": units})
    return pd.concat([frame.assign(item=item) for item in range(items)], ignore_index=True)


def changed(sales, rows, **values):
    sales = sales.copy()
    sales.loc[rows, list(values)] = list(values.values())
    return sales


def lines(*periods):
    """One item's till lines. Each period is a list of (price, units)."""
    rows = [(0, day, *line) for day, own in zip(DAYS, periods, strict=False) for line in own]
    return pd.DataFrame(rows, columns=["item", "date", "price", "units"])


def last_price(sales):
    return history(sales, outliers="keep").periods.price[-1]


@sides("step_share", 12, 8)
def _(odd):
    days = np.cumsum([3] * odd + [7] * (101 - odd))
    return history(steady(WEEKS[0] + pd.to_timedelta(days, "D"))).clock.noun == "week"


@sides("oversold_share", 6, 7)
def _(count):
    sales = changed(steady().assign(stock=2000), range(count), stock=10)
    return says(sales, "opening stock", stock="stock")


def receipts(varied, repeated):
    """100 days of three lines of item 0, each followed by a line of item 1."""
    rows = []
    for day in range(100):
        for price in [4, 6, 9] if day < varied else [5, 5, 5]:
            rows += [(0, DAYS[day], price), (1, DAYS[day], price if day < repeated else 2)]
    return pd.DataFrame(rows, columns=["item", "date", "price"]).assign(units=1)


@sides("receipt_varied", 28, 32)
def _(varied):
    return says(receipts(varied, 100), "receipt's total")


@sides("receipt_repeated", 38, 42)
def _(days):  # only half of the neighbours of those days have the same amount
    return says(receipts(100, days), "receipt's total")


@sides("blank_share", 17, 19)
def _(blanks):
    sales = changed(steady().assign(discount=np.arange(2.0, 62)), range(blanks), discount=np.nan)
    return history(sales, covariates="discount").log.left_out[0] == 0


@sides("total_tolerance", 1.012, 1.008)
def _(factor):
    sales = steady(items=2).assign(item=lambda s: np.where(s.item, "Total", "tea"))
    return says(sales.assign(units=sales.units * np.where(sales.index < 60, 1, factor)), "totals")


def with_late_rows(dates, days, count=1, items=1):
    late = steady(dates[-1:] + pd.Timedelta(days=days), count)
    return says(pd.concat([steady(dates, items), late]), "its date")


@sides("far_date_gaps", 70, 77)
def _(days):
    return with_late_rows(WEEKS[:60], days)


@sides("far_date_days", 45, 46)
def _(days):
    return with_late_rows(DAYS[:60], days)


@sides("far_date_share", 7, 6)
def _(count):
    return with_late_rows(DAYS[:100], 200, count, 30)


@sides("closed_day_items", 4, 5)
def _(items):
    sales = steady(DAYS[:60], items)
    return says(sales[sales.date != DAYS[30]], "no item sold on")


@sides("closed_weekday_chance", 2, 3)
def _(weeks):
    sales = steady(DAYS[:-1], 6)
    return says(sales[~sales.date.isin(DAYS[-1 - 7 * weeks :: 7])], "Sundays")


@sides("short_period_share", 530, 470)
def _(units):
    return says(changed(steady(), 59, units=units), "only part")


@sides("short_period_score", 0.45, 0.2)
def _(swing):
    return says(changed(steady(swing=swing), 59, units=350), "only part")


@sides("same_price", 4.8, 4.9)
def _(other):
    return last_price(lines(*[[(5, 3), (other, 1)]] * 9)) < 5


@sides("bulk_line", 4, 5)
def _(units):
    return last_price(lines(*[[(5, 1), (5, 1)]] * 20, [(4, units)])) == 5


@sides("price_memory", 8, 12)
def _(periods):  # the new price has half the votes of the old one until it doubles them
    return last_price(lines(*[[(5, 4)]] * 90, *[[(6, 4)]] * periods, [(5, 1), (6, 1)])) == 6


@sides("second_price", 1, 2)
def _(times):
    return last_price(lines(*[[(5, 9)]] * 20, *[[(5, 9), (3, 1)]] * times, [(3, 1)])) == 5


@sides("full_period", 8, 10)
def _(units):  # a usual period has the votes 3 + 1, and the root of 9 is three quarters of that
    return last_price(lines(*[[(5, 9), (3, 1)]] * 60, [(3, units)])) == 3


@sides("slip_factor", 9.9, 10.1)
def _(price):
    return says(changed(steady(), 30, price=price), "its price")


@sides("slip_periods", 3, 2)
def _(periods):
    return says(changed(steady(), range(30, 30 + periods), price=20), "its price")


@sides("slip_elasticity", 0.55, 0.45)
def _(elasticity):
    return says(changed(steady(), 30, price=20, units=round(1000 / 4**elasticity)), "its price")


@sides("last_slip_factor", 39, 41)
def _(price):
    return says(changed(steady(), 59, price=price), "its price")


@sides("stray_factor", 6_600, 7_400)
def _(units):
    return says(changed(steady(), 30, units=units), "its quantity")


@sides("stray_score", 0.45, 0.25)
def _(swing):
    return says(changed(steady(swing=swing), 30, units=10_000), "its quantity")


def has_stopped(dates, pause):
    sales = steady(dates, 2)
    return history(sales[: len(sales) - pause]).stopped[1]


@sides("stopped_periods", 2, 3)
def _(weeks):
    return has_stopped(WEEKS[:60], weeks)


@sides("stopped_days", 13, 14)
def _(days):
    return has_stopped(DAYS[:90], days)


@pytest.mark.parametrize("rule", [rule.name for rule in fields(RULES)])
def test_a_rule_on_both_sides(rule):
    takes_effect, within, beyond = SIDES[rule]
    assert (takes_effect(within), takes_effect(beyond)) == (False, True)


def test_the_manual_has_the_table_of_rules():
    assert RULES.table() in (ROOT / "docs" / "history.md").read_text("utf-8")
