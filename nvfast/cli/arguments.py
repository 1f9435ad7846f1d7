"""The command line's grammar."""

from __future__ import annotations

import re
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction
from pathlib import Path
from typing import Any

from .._version import __version__
from .vocabulary import COUNTS, NOISE_NUMBERS, RISK_NUMBERS, TERMS

HELP = {
    "cost": "paid for each unit ordered",
    "salvage": "received for each unit left over",
    "shortage_penalty": "paid for each lost sale",
    "backorder_fraction": "share of unmet demand that is served later",
    "backorder_premium": "extra cost of a backordered unit",
    "price_min": "lowest allowed price",
    "price_max": "highest allowed price",
    "pack_size": "the order is a whole number of packs",
    "quantity_min": "least order",
    "quantity_max": "greatest order",
    "min_service_level": "least chance of meeting all demand",
    "min_fill_rate": "least share of demand met from stock",
    "max_profit_std": "greatest standard deviation of profit",
    "on_hand": "units already owned; the order comes on top",
    "min_order": "buy nothing, or at least this much",
    "order_cost": "paid once if anything is bought",
    "shelf_life": "periods in which a unit can be sold, or inf; leftovers are then kept",
    "holding_cost": "paid for each unit kept to the next period",
    "freshest_first": "share of shoppers who take the freshest unit (default 0.25)",
    "aversion": "mean-variance: the weight on the variance of profit",
    "alpha": "cvar, meancvar, valueatrisk: the share of worst outcomes (0.05 is the worst 5%%)",
    "weight": "meancvar: the weight on CVaR",
    "k": "power spectrum: averse below 1",
    "u": "exponential spectrum: averse above 0",
}


def _number_or_column(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in re.split(r"[\s,;|]+", text.strip())]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a list of numbers such as 1.5,2,2.5") from None


def _setting(text: str) -> tuple[str, float | str]:
    name, _, value = text.rpartition("=")
    if not name:
        raise ArgumentTypeError(f"{text!r} is not of the form COLUMN=VALUE")
    return name, {"yes": 1, "no": 0}.get(value.lower(), _number_or_column(value))


def _share(text: str) -> float:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a share such as 0.1 or 10%") from None


def _delimiter(text: str) -> str:
    mark = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";"}.get(text, text)
    if len(mark) != 1 or mark in '"\r\n':
        raise ArgumentTypeError("give one character, or tab, comma or semicolon")
    return mark


def _decimal(text: str) -> str:
    mark = {"point": ".", "dot": ".", "comma": ","}.get(text, text)
    if mark not in (".", ","):
        raise ArgumentTypeError("give point or comma")
    return mark


def _flag(group: Any, name: str, kind: Any, metavar: str, text: str | None = None) -> None:
    flag = f"--{name.replace('_', '-')}"
    group.add_argument(flag, type=kind, metavar=metavar, help=text or HELP.get(name))


def _command(commands: Any, name: str, text: str, file: str) -> ArgumentParser:
    command: ArgumentParser = commands.add_parser(
        name, help=text, description=text, allow_abbrev=False, usage=f"nvfast {name} FILE [options]"
    )
    command.add_argument("file", type=Path, metavar="FILE", help=f"{file}; - for standard input")
    command.add_argument("-o", "--output", type=Path, metavar="FILE", help="CSV, .xlsx, .parquet")
    command.add_argument("--strict", action="store_true", help="exit with 1 if any row fails")
    _flag(command, "workers", int, "N", "threads (default: every core)")
    return command


def _shared(command: ArgumentParser, kind: Any, metavar: str) -> None:
    group = command.add_argument_group("economics and constraints")
    for name in TERMS:
        _flag(group, name, kind, metavar)
    _flag(group, "prices", _numbers, "LIST", "the allowed prices")
    _flag(group, "price_step", float, "X", "allow only prices this far apart")
    _flag(group, "price_ending", float, "X", "allow only prices that end so, such as .99")
    _flag(group, "budget", float, "X", "one purchasing budget for all items")
    group = command.add_argument_group("risk")
    _flag(group, "aversion", kind, metavar)
    _flag(group, "risk", str, "NAME", "cvar, meancvar, valueatrisk, power, exponential or step")
    for name in RISK_NUMBERS:
        _flag(group, name, float, "X")
    _flag(group, "breaks", _numbers, "LIST", "step spectrum: shares of outcomes, worst first")
    _flag(group, "masses", _numbers, "LIST", "step spectrum: the weight of each interval")
    group = command.add_argument_group("reading the file (found out if left out)")
    _flag(group, "encoding", str, "NAME", "such as utf-8 or cp1250")
    _flag(group, "delimiter", _delimiter, "MARK", "comma, semicolon, tab, or a character")
    _flag(group, "decimal", _decimal, "MARK", "point or comma")
    _flag(group, "sheet", str, "NAME", "the sheet of a workbook")


def _sales(command: ArgumentParser) -> None:
    group = command.add_argument_group("columns")
    group.add_argument(
        "--item", action="append", metavar="COL", help="repeatable; leave it out for one product"
    )
    either = group.add_mutually_exclusive_group()
    _flag(either, "price", str, "COL", "the price charged")
    _flag(either, "revenue", str, "COL", "the money taken, in place of --price")
    _flag(group, "price_list", Path, "FILE", "each item's price, and perhaps its cost")
    _flag(group, "units", str, "COL", "the units sold (default: a wide table, or one a row)")
    _flag(group, "date", str, "COL", "dates or period numbers (default: the order of the rows)")
    group.add_argument("--date-order", choices=["dmy", "mdy"], help="settles 03/04/2024")
    group.add_argument("--covariate", action="append", default=[], metavar="COL", help="repeatable")
    _flag(group, "stock", str, "COL", "units on hand; a period that sold them all is censored")
    group.add_argument(
        "--rivals", action="append", default=[], metavar="COL",
        help="items that agree on these columns compete, and are priced together; repeatable",
    )  # fmt: skip
    group = command.add_argument_group("fitting")
    group.add_argument("--period", choices=["day", "week", "month"], help="sum the rows to this")
    group.add_argument(
        "--missing", choices=["auto", "zero", "skip"], default="auto",
        help="an absent period had no sale: auto judges if the item was on sale; skip ignores it",
    )  # fmt: skip
    group.add_argument(
        "--outliers", choices=["auto", "keep"], default="auto",
        help="keep sets no price or quantity aside",
    )  # fmt: skip
    models = ["auto", "pooled", "count", "additive", "multiplicative", "general"]
    group.add_argument("--model", choices=models, default="auto", type=str.lower)
    _flag(group, "cost_ratio", float, "R", "cost as a share of each item's lowest price")
    group.add_argument(
        "--at", action="append", type=_setting, default=[], metavar="COL=X",
        help="a covariate's value in the planned period (default: as usual)",
    )  # fmt: skip
    _flag(group, "widen", float, "X", "allow any observed price, and this share beyond")
    for name, text in (
        ("trend", "offer a linear trend"),
        ("seasonality", "offer yearly, monthly and weekday cycles"),
        ("select", "drop insignificant controls"),
    ):
        group.add_argument(f"--{name}", action=BooleanOptionalAction, default=True, help=text)
    group.add_argument("--two-stage", action="store_true", help="fit price after the controls")
    _shared(command, _number_or_column, "COL_OR_X")
    _flag(command, "report", Path, "FILE.html", "also write a page with a summary and pictures")


def parser() -> ArgumentParser:
    """The parser of all commands."""
    top = ArgumentParser(
        prog="nvfast", description="The best price and order quantity under uncertain demand."
    )
    top.add_argument("--version", action="version", version=f"nvfast {__version__}")
    commands = top.add_subparsers(dest="command", required=True)

    solve = _command(commands, "solve", "Solve one problem a row.", "CSV, .xlsx or Parquet")
    solve.add_argument("--method", choices=["auto", "sequential", "simultaneous"], default="auto")
    group = solve.add_argument_group(
        "demand (a flag stands in for a missing column or a blank cell)"
    )
    _flag(
        group,
        "form",
        str,
        "NAME",
        "additive (a - b p + noise), multiplicative (a p^-b noise), none",
    )
    _flag(group, "noise", str, "NAME", "normal, lognormal, gamma, uniform, poisson, ...")
    for name in ("a", "b", *NOISE_NUMBERS, *COUNTS):
        _flag(group, name, float, "X")
    _flag(group, "zero_probability", float, "X", "the chance of no demand, beside the noise")
    group.add_argument(
        "--non-negative", action="store_true", default=None, help="count negative demand as 0"
    )
    _flag(group, "price", float, "X", "hold the price")
    _flag(group, "quantity", float, "X", "hold the order")
    _shared(solve, float, "X")

    sales = "CSV, .xlsx or Parquet; or a folder, zip or gzip of those"
    plan = _command(commands, "plan", "Fit each item's demand to its sales, and solve it.", sales)
    _sales(plan)
    _flag(plan, "start", str, "DATE", "the first period to plan (default: the next open one)")
    plan.add_argument(
        "--horizon", type=int, default=1, metavar="N", help="one price and order for N open periods"
    )
    _flag(plan, "max_change", _share, "X", "the greatest move of a price, such as 0.1 or 10%%")
    _flag(plan, "scheduler", str, "ADDRESS", "run on a Dask cluster (Parquet input only)")
    backtest = _command(commands, "backtest", "Score the models on held-out periods.", sales)
    _sales(backtest)
    backtest.add_argument(
        "--train-share", type=float, default=0.75, metavar="X", help="default 0.75"
    )
    backtest.add_argument("--rolling", action="store_true", help="know each period before the next")
    return top
