"""Delimited text, in any common encoding."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from .._extras import require
from .background import one_ahead
from .clean_text import read_clean
from .names import InputError
from .sources import (
    MAX_TITLE_ROWS,
    Chunk,
    Dialect,
    Say,
    column_names,
    find_header,
    from_rows,
    tidy,
)

MAX_LINE = 1_000_000  # characters
CHUNK_CHARACTERS = 16_000_000
NOT_TEXT = "the file is not text; it must be CSV, .xlsx or Parquet"
csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
TOO_LONG = f"a line is longer than the limit of {MAX_LINE:,} characters"
DELIMITERS = ",;\t|"


def _encoding(path: Path, say: Say) -> str:
    with path.open("rb") as file:
        block = file.read(1 << 20)
        if block.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            return "utf-32"
        if block.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return "utf-16"
        even, odd = block[:4000:2].count(0), block[1:4000:2].count(0)
        if max(even, odd) > len(block[:4000]) / 8:
            return "utf-16-be" if even > odd else "utf-16-le"
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block:
                decoder.decode(block)
                following = file.read(1 << 20)
                decoder.decode(b"", not following)
                block = following
            return "utf-8-sig"
        except UnicodeDecodeError:
            sample = b"\n".join([line for line in block.splitlines() if not line.isascii()][:500])
    if b"\0" in block:
        raise InputError(NOT_TEXT)
    mended = sample.decode("utf-8", "replace")
    if len(re.findall(r"[^\0-\x7f\ufffd]", mended)) > 2 * mended.count("\ufffd") > 0:
        line = next(line for line in mended.splitlines() if "\ufffd" in line)
        raise InputError(
            f"the file is UTF-8 with stray bytes, as in {line[:60]!r}; mend it, or pass --encoding"
        )
    pages = [
        f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874, 932, 936, 949, 950)
    ]
    guesses = list(require("charset_normalizer", "cli").from_bytes(sample, cp_isolation=pages))
    # A few accents fit several code pages equally well, and then the commonest is the best bet.
    name = "cp1252" if not guesses or _is_western(sample) else str(guesses[0].encoding)
    say(f"the file is not UTF-8 and was read as {name}; if names look wrong, pass --encoding")
    return name


def _is_western(sample: bytes) -> bool:
    """Whether in Windows-1252 each non-ASCII byte is a usual sign, or an accent in a word."""
    text = sample.decode("cp1252", "replace")
    unusual = r"[^\0-\x7fÀ-ÿ€£¥\xa0°®™©–—‘’“”…]|[À-ÿ]{3}"
    return re.search(unusual, text) is None


class TextFile:
    """A delimited text file."""

    def __init__(self, path: Path, dialect: Dialect, wanted: Sequence[str], say: Say) -> None:
        self.path, self.encoding = path, dialect.encoding or _encoding(path, say)
        try:
            "".encode(self.encoding).decode(self.encoding)
        except (LookupError, UnicodeError):
            raise InputError(f"--encoding {self.encoding} is not a known text encoding") from None
        with self._open() as file:
            head = list(itertools.islice(self._lines(file), MAX_TITLE_ROWS))
        candidates = []
        for delimiter in dialect.delimiter or DELIMITERS:
            reader, rows, ends = (
                csv.reader(head, delimiter=delimiter, skipinitialspace=True),
                [],
                [],
            )
            try:
                for row in reader:
                    rows.append(row)
                    ends.append(reader.line_num)
            except csv.Error as error:
                raise InputError(f"row {reader.line_num} cannot be read: {error}") from None
            score, i = find_header(rows, wanted)
            agreeing = Counter(map(len, rows[i:]))[len(rows[i])] if rows else 0
            candidates.append(((score, agreeing), delimiter, rows[i : i + 1], ends[i : i + 1]))
        _, self.delimiter, header, end = max(candidates, key=lambda candidate: candidate[0])
        self.names = column_names(header[0] if header else [], wanted)
        self.skip = end[0]

    def _open(self) -> TextIO:
        return self.path.open(encoding=self.encoding)

    def _read(self, read: Callable[[int], str], size: int) -> str:
        try:
            text = read(size)
        except UnicodeError as error:
            raise InputError(
                f"the file is not valid {self.encoding}; pass --encoding ({error})"
            ) from None
        if "\0" in text:
            raise InputError(NOT_TEXT)
        return text

    def _lines(self, file: TextIO) -> Iterator[str]:
        while line := self._read(file.readline, MAX_LINE + 1):
            if len(line) > MAX_LINE:
                raise InputError(TOO_LONG)
            yield line.lstrip("\ufeff")

    def chunks(self) -> Iterator[Chunk]:
        return one_ahead(self._chunks())

    def _chunks(self) -> Iterator[Chunk]:
        size, done = self.path.stat().st_size, self.skip
        with self._open() as file:
            lines = self._lines(file)
            for _ in range(self.skip):
                next(lines)
            while text := self._read(file.read, CHUNK_CHARACTERS):
                text += "" if text.endswith("\n") else next(lines, "")
                text = text.removesuffix("\x1a")  # the end-of-file mark of DOS
                chunk, count = self._parse(text, lines, done, file.buffer.tell() / size)
                done += count
                yield chunk

    def _parse(
        self, text: str, more: Iterator[str], done: int, progress: float
    ) -> tuple[Chunk, int]:
        """Parse whole lines, and further ones if a quoted cell runs on. Also counts them."""
        _refuse_long_lines(text)
        if clean := read_clean(text, self.names, self.delimiter):
            frame, untidy = clean
            numbers, overlong = done + 1 + np.arange(len(frame)), np.zeros(len(frame), bool)
            return tidy(frame, numbers, overlong, progress, untidy), len(frame)
        count, width = text.count("\n") + (not text.endswith("\n")), len(self.names)
        stream = itertools.chain(io.StringIO(text), more)
        reader = csv.reader(stream, delimiter=self.delimiter, skipinitialspace=True)
        rows, starts, before = [], [], 0
        try:
            while reader.line_num < count and (row := next(reader, None)) is not None:
                spanned, before = reader.line_num - before, reader.line_num
                rows.append(row)
                starts.append(done + before - spanned + 1)
                # A stray quote would silently swallow the rows after it.
                if spanned > 1 and _swallowed(row, self.delimiter, width):
                    raise InputError(f"row {starts[-1]} opens a quote that is not closed")
        except csv.Error as error:
            raise InputError(f"row {done + before + 1} cannot be read: {error}") from None
        return from_rows(rows, starts, self.names, progress), reader.line_num


def _refuse_long_lines(text: str) -> None:
    start = 0
    while len(text) - start > MAX_LINE:
        start = text.rfind("\n", start, start + MAX_LINE + 1) + 1
        if not start:
            raise InputError(TOO_LONG)


def _swallowed(row: list[str], delimiter: str, width: int) -> bool:
    """Whether a cell of several lines holds what looks like whole rows of the table."""
    inner = (line for cell in row for line in cell.split("\n")[1:])
    return any(line.count(delimiter) == width - 1 > 1 for line in inner)
