"""Turn the rows of a catalogue into batches, one for each kind of problem."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from inspect import Parameter, signature
from typing import Any

import numpy as np
import polars as pl

from .._model.batches import Batch
from .._model.carryover import Carryover
from .._model.ladders import LADDERS_AT_ONCE, stepped
from .._model.statement import decisions
from ..curves import Isoelastic, Linear
from ..demand import Additive, Counts, Multiplicative, NonNegative
from ..forecasts import Quantiles, ZeroInflated
from ..noise import Mixture
from ..problem import Newsvendor
from ..solution import CARRIED, FIGURES
from ..tables.names import InputError, lookup, missing
from ..tables.reader import Numbers, Table, cell_complaints
from ..tables.results import STATUS_NAMES, Results
from ..tables.sources import Chunk
from .mixtures import components
from .quantiles import quantile_columns
from .vocabulary import COUNTS, EVERYDAY, FORMS, LABELS, LISTS, NOISES, NUMBERS, RISKS, TERMS


class RowError(Exception):
    """A group of rows cannot be made into a problem."""


class MissingColumn(RowError):
    """They need a column that the file lacks."""


def _cuts(rows: int) -> list[int]:
    """Where to cut a group whose rows each get a ladder, so that the ladders take little memory."""
    return list(range(LADDERS_AT_ONCE, rows, LADDERS_AT_ONCE))


def _varies(cells: pl.Series) -> bool:
    return len(cells) > 1 and bool((cells != cells[0]).any())


def _distinct(cells: pl.Series) -> pl.Series:
    return cells.unique() if _varies(cells) else cells[:1]


def _levels(table: Table, options: Namespace) -> dict[str, float]:
    """Several forecasts are an error only for a file that has no other noise."""
    is_named = lookup("noise", table.columns) is not None or options.noise is not None
    try:
        return quantile_columns(table.columns)
    except InputError:
        if is_named and options.noise != "quantiles":
            return {}
        raise


class Catalogue:
    """One chunk of a file, with the flags that stand in for what it leaves out."""

    def __init__(self, table: Table, chunk: Chunk, options: Namespace) -> None:
        self.table, self.chunk, self.options = table, chunk, options
        found = {name: lookup(name, table.columns) for name in (*LABELS, *NUMBERS, *LISTS)}
        self.column = {name: column for name, column in found.items() if column}
        self.keeps = "shelf_life" in self.column or options.shelf_life is not None
        self.results = Results(len(chunk.frame), self.keeps)
        self.labels = {name: self._label(name) for name in LABELS}
        named = [NOISES.get(n) for n in _distinct(self.labels["noise"])]
        named += [RISKS.get(n) for n in _distinct(self.labels["risk"])]
        needed = {field for cls in named if cls for field in cls._fields}
        noises = set(_distinct(self.labels["noise"]))
        needed |= {"dispersion"} if "counts" in noises else set()
        #: The level of each column of a quantile forecast.
        self.levels = _levels(table, options) if noises & {"", "quantiles"} else {}
        self.column |= {column: column for column in self.levels}
        self.numbers: dict[str, Numbers] = {
            name: table.numbers(chunk, column, truths=name == "non_negative")
            for name, column in self.column.items()
            if name in self.levels or (name in NUMBERS and (name in needed or name not in EVERYDAY))
        }
        self.lists = {
            name: table.lists(chunk, column)
            for name, column in self.column.items()
            if name in LISTS and (name in needed or name == "prices") and name != "components"
        }
        if "components" in needed and "components" in self.column:
            outlines, self.lists["components"] = table.outlines(chunk, self.column["components"])
            self.labels["outline"] = outlines
        #: Why the chunk could not be used at all, if every row lacks a column.
        self.lacking: str | None = None

    def _label(self, name: str) -> pl.Series:
        size, default = len(self.chunk.frame), getattr(self.options, name) or ""
        cells = pl.Series([default])
        if name in self.column and size:
            cells = self.chunk.frame[self.column[name]].cast(pl.String).fill_null(default)
        spellings = _distinct(cells)
        plain = (
            spellings.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"[\W_]+|^n/?a$", "")
        )
        if len(plain) == 1:
            return plain.new_from_index(0, size).alias(name)
        return cells.replace(spellings, plain).alias(name)

    def _groups(self) -> list[Any]:
        """The rows that share their names, their blanks, and the lengths of their lists."""
        usable = ~self.chunk.overlong
        if not usable.all():
            overlong = self.chunk.lines[~usable].astype(str).astype(object)
            self.results.reject(~usable, "row " + overlong + " has more cells than the header")
        keys: dict[str, Any] = dict(self.labels)
        for name, numbers in self.numbers.items():
            keys[f"cells of {name}"] = numbers.blank + np.uint8(2) * numbers.bad
        if "non_negative" in self.numbers:
            keys["non_negative"] = self.numbers["non_negative"].values != 0
        for name, (_, counts, bad) in self.lists.items():
            keys[name] = np.where(bad, -1, counts)
        frame = pl.DataFrame(keys).with_row_index("row").filter(usable)
        varying = [name for name in keys if _varies(frame[name])]
        if not varying:
            return [np.flatnonzero(usable)] if len(frame) else []
        groups = frame.group_by(varying, maintain_order=True).agg("row")["row"]
        return [rows.to_numpy().astype(np.int64) for rows in groups]

    def _value(self, name: str, rows: Any, *, needed_by: str | None = None) -> Any:
        """A keyword's values for a group, or its flag, or None for the default."""
        bad, value = None, None
        if name in self.numbers and not self.numbers[name].blank[rows[0]]:
            bad, value = self.numbers[name].bad, self.numbers[name].values[rows]
        elif name in self.lists and self.lists[name][1][rows[0]]:
            flat, counts, bad = self.lists[name]
            value = flat[(np.cumsum(counts) - counts)[rows, None] + np.arange(counts[rows[0]])]
        if bad is not None and bad[rows[0]]:
            selected = np.isin(np.arange(len(bad)), rows)
            raise RowError(cell_complaints(self.chunk, self.column[name], selected))
        value = getattr(self.options, name, None) if value is None else value
        if value is None and needed_by:
            if name not in self.column:
                raise MissingColumn(
                    f"{needed_by} needs {name}, but {missing(name, self.table.columns)}"
                )
            raise RowError(f"{needed_by} needs {name}, which is blank")
        return value

    def _named(self, kind: str, names: Any, rows: Any, default: str | None) -> str:
        name: str | None = self.labels[kind][int(rows[0])] or default
        if name is None:
            self._value(kind, rows, needed_by="each row")
        if name not in names:
            raise RowError(f"{kind} {name!r} is not one of {', '.join(names)}")
        return str(name)

    def _part(self, cls: Any, rows: Any) -> Any:
        if cls is Quantiles and self.levels:
            return self._quantiles(rows)
        arguments = signature(cls).parameters
        needed = {name for name in cls._fields if arguments[name].default is Parameter.empty}
        values = {
            name: self._value(name, rows, needed_by=cls.__name__ if name in needed else None)
            for name in cls._fields
        }
        if cls is Mixture:
            values["components"] = components(
                self.labels["outline"][int(rows[0])], values["components"]
            )
        return cls(**{name: value for name, value in values.items() if value is not None})

    def _quantiles(self, rows: Any) -> Quantiles:
        """A row may leave some levels blank."""
        found = {level: self._value(column, rows) for column, level in self.levels.items()}
        if len(given := {level: v for level, v in found.items() if v is not None}) < 2:
            raise RowError(f"Quantiles needs two or more of {', '.join(self.levels)}")
        low, high = (self._value(name, rows) for name in ("low", "high"))
        return Quantiles(list(given), np.column_stack(list(given.values())), low, high)

    def _curve(self, rows: Any) -> Linear | Isoelastic | None:
        has_curve = self._value("a", rows) is not None or self._value("b", rows) is not None
        form = self._named("form", FORMS, rows, None if has_curve else "none")
        if form == "none":
            return None
        a, b = (self._value(name, rows, needed_by=f"{form} demand") for name in "ab")
        return Linear(a, b) if form == "additive" else Isoelastic(a, b)

    def _counts(self, rows: Any) -> Counts:
        if self._value("zero_probability", rows) is not None:
            raise RowError("zero_probability needs a noise other than counts")
        mean = self._curve(rows) or self._value("mean", rows, needed_by="counts without a curve")
        given = {keyword: self._value(name, rows) for name, keyword in COUNTS.items()}
        return Counts(mean, **{name: value for name, value in given.items() if value is not None})

    def _demand(self, rows: Any) -> Any:
        name = self._named("noise", [*NOISES, "counts"], rows, "quantiles" if self.levels else None)
        if name == "counts":
            return self._counts(rows)
        demand, curve = self._part(NOISES[name], rows), self._curve(rows)
        if (zeros := self._value("zero_probability", rows)) is not None:
            demand = ZeroInflated(demand, zeros)
        if curve is not None:
            demand = (Additive if isinstance(curve, Linear) else Multiplicative)(curve, demand)
        if not np.any(self._value("non_negative", rows)):
            return demand
        if isinstance(demand, Multiplicative):
            raise RowError("non_negative is for the forms none and additive")
        return NonNegative(demand)

    def _problem(self, rows: Any) -> Batch:
        demand = self._demand(rows)
        averse = self._value("aversion", rows) is not None
        name = self._named("risk", RISKS, rows, "meanvariance" if averse else "neutral")
        if averse and name != "meanvariance":
            raise RowError(f"aversion means mean-variance, so it must be blank with risk {name}")
        terms = {
            k: self._value(k, rows, needed_by="each row" * (k == "cost"))
            for k in (*TERMS, "prices")
        }
        terms["risk"] = RISKS[name] and self._part(RISKS[name], rows)
        terms["cost"] = np.broadcast_to(terms["cost"], len(rows))
        terms = {name: value for name, value in terms.items() if value is not None}
        keeping = {name: terms.pop(name) for name in Carryover._fields if name in terms}
        carryover = Carryover(**{"shelf_life": 1} | keeping) if self.keeps else None
        problem = Newsvendor(demand, **terms)
        given = decisions(self._value("price", rows), self._value("quantity", rows))
        problem._check_call(given, self.options.method)
        step, ending = self.options.price_step, self.options.price_ending
        return Batch(stepped(problem, given, step, ending, carryover), given, carryover)

    def batches(self) -> Iterator[tuple[Any, Batch]]:
        """The rows and problems of the chunk. Rows that make none are rejected in `results`."""
        lacking = []
        groups = self._groups()
        if self.options.price_step is not None or self.options.price_ending is not None:
            groups = [part for rows in groups for part in np.split(rows, _cuts(len(rows)))]
        for rows in groups:
            try:
                yield rows, self._problem(rows)
            except (RowError, ValueError) as error:
                self.results.reject(rows, error.args[0])
                lacking += [str(error)] * isinstance(error, MissingColumn)
        if lacking and len(lacking) == len(groups):
            self.lacking = lacking[0]

    def output(self) -> pl.DataFrame:
        """The input's columns, with keywords spelt and numbers written plainly, and the results."""
        results = self.results
        added = {name: pl.Series(results.figures[name]) for name in FIGURES}
        added["status"] = pl.Series(STATUS_NAMES.tolist()).gather(results.status)
        added["note"] = pl.Series(results.notes.tolist(), dtype=pl.String)
        added |= {name: pl.Series(results.figures[name]) for name in CARRIED * self.keeps}
        keyword = {column: name for name, column in self.column.items()}
        columns = []
        for series in map(self.chunk.labels, self.chunk.frame.columns):
            name = keyword.get(series.name, series.name)
            if name in ("price", "quantity"):
                continue
            renamed = name in added
            if name in self.numbers and name not in EVERYDAY:
                values, blank, bad = self.numbers[name]
                series = pl.Series(values)
                if (unread := np.flatnonzero(blank | bad)).size:
                    series = series.scatter(unread, None)
            while renamed and (name in added or name in self.table.columns):
                name = f"input_{name}"
            columns.append(series.alias(name))
        return pl.DataFrame([*columns, *(series.alias(name) for name, series in added.items())])


def check_columns(table: Table, options: Namespace) -> None:
    """Refuse a file that lacks what every row needs."""
    is_named = lookup("noise", table.columns) is not None or options.noise is not None
    for name in ("cost",) if is_named or _levels(table, options) else ("noise", "cost"):
        if lookup(name, table.columns) is None and getattr(options, name) is None:
            raise InputError(f"{missing(name, table.columns)} (--{name} can stand in for it)")
    if lookup("shelf_life", table.columns) is None and options.shelf_life is None:
        for name in ("holding_cost", "freshest_first"):
            if getattr(options, name) is not None:
                raise ValueError(f"--{name.replace('_', '-')} needs a shelf life")
