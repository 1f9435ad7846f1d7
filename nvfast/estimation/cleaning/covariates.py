"""Covariates as numbers. Words become flags, and a blank flag is off."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._adapters.arrays import Floats
from ...tables.names import InputError
from ..rows import Mask
from ..rules import RULES
from .reading import MAX_COVARIATES, Sheet

OFF = ("", "no", "none", "false", "n", "0", "-", "n/a", "na")


class Covariate(NamedTuple):
    """One column of the design: a covariate's numbers, or whether it has one word."""

    source: str
    word: str | None
    is_flag: bool
    blank: float

    @property
    def name(self) -> str:
        return self.source if self.word is None else f"{self.source}={self.word}"


def _of_words(source: str, counts: Counter[Any]) -> list[Covariate]:
    """The usual case gets no flag. That is a blank or a "none", or else the commonest word."""
    words = sorted(
        (w for w in counts if w is not None and w not in OFF), key=lambda w: (-counts[w], w)
    )
    return [Covariate(source, word, True, 0) for word in words[len(words) == len(counts) :]]


def _of_numbers(source: str, counts: Counter[Any]) -> Covariate:
    """A blank is 0 in a flag, and where it is common and 0 is never written."""
    is_flag = set(counts) <= {None, 0, 1}
    stands_for_zero = 0 not in counts and counts[None] > RULES.blank_share * counts.total()
    return Covariate(source, None, is_flag, 0 if is_flag or stands_for_zero else np.nan)


def covariates_of(sources: list[str], values: list[Counter[Any]]) -> list[Covariate]:
    found: list[Covariate] = []
    for source, counts in zip(sources, values, strict=True):
        has_words = any(isinstance(value, str) for value in counts)
        found += _of_words(source, counts) if has_words else [_of_numbers(source, counts)]
        if len(found) > MAX_COVARIATES:
            raise InputError(
                f"column {source!r} has {len(counts)} different words; each counts as a "
                f"covariate, and there may be {MAX_COVARIATES}"
            )
    return found


def encode(sheet: Sheet, sources: list[str], covariates: list[Covariate]) -> tuple[Floats, Mask]:
    """The design's columns, and where their cells were blank."""
    columns = np.empty((len(covariates), len(sheet.rows.time)))
    blank = np.empty(columns.shape, bool)
    for j, covariate in enumerate(covariates):
        place = sources.index(covariate.source)
        values, words = sheet.rows.covariates[place], sheet.words[place] or []
        blank[j] = np.isnan(values)
        if covariate.word is None:
            columns[j] = np.where(blank[j], covariate.blank, values)
        else:
            columns[j] = values == (words.index(covariate.word) if covariate.word in words else -1)
    return columns, blank


def settings_of(
    at: Mapping[str, Any],
    sources: list[str],
    covariates: list[Covariate],
    values: list[Counter[Any]],
) -> dict[int, Any]:
    """The values that `at` gives, by column of the design."""
    found = {}
    for source, value in at.items():
        seen = values[sources.index(source)]
        own = [j for j, covariate in enumerate(covariates) if covariate.source == source]
        if words := sorted(word for word in seen if isinstance(word, str)):
            word = str(value).strip().lower().removesuffix(".0")
            word = "yes" if word == "1" and "yes" in words else word
            if len(own) == 1 and not isinstance(value, str) and word not in words:
                found[own[0]] = value
                continue
            if word not in (*words, *OFF):
                raise ValueError(f"{source} cannot be {value!r}; the file has {', '.join(words)}")
            found |= {j: covariates[j].word == word for j in own}
        elif isinstance(value, str):
            raise ValueError(f"{source} holds numbers, so it cannot be {value!r}")
        else:
            found[own[0]] = value
    return found
