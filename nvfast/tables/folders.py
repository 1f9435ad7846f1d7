"""Several files, from a folder or an archive, as one table."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePath, PurePosixPath

import polars as pl

from .archives import Unpacker, is_archive
from .names import InputError, lookup, missing, natural_order, plain
from .sources import Chunk, Say, Stream

#: Files of the first kind that there is are read. A .txt beside them is likelier a note.
SUFFIXES = ((".csv", ".tsv", ".xlsx", ".parquet", ".pq"), (".txt",))
MOST_NAMED = 12  # files in the message that says how their rows are numbered


def _tables(files: Mapping[PurePosixPath, Path]) -> dict[str, Path]:
    visible = {
        name: path
        for name, path in files.items()
        if not any(part.startswith((".", "_", "~$")) for part in name.parts if part != "..")
    }
    for suffixes in SUFFIXES:
        names = [
            n for n in visible if PurePath(str(n).lower().removesuffix(".gz")).suffix in suffixes
        ]
        if names:
            return {str(name): visible[name] for name in sorted(names, key=natural_order)}
    return {str(name): path for name, path in visible.items()} if len(visible) == 1 else {}


def files_in(path: Path, scratch: Path, others: Sequence[Path] = ()) -> dict[str, Path]:
    """The tables of a folder or an archive by name, unpacked. `others` are passed over."""
    if not path.is_dir():
        found = _tables(Unpacker(path, scratch).unpack())
    else:
        passed = {other.resolve() for other in others}
        files = (f for f in path.rglob("*") if f.is_file() and f.resolve() not in passed)
        found = _tables({PurePosixPath(f.relative_to(path).as_posix()): f for f in files})
        for name in (name for name in found if name.lower().endswith(".gz")):
            with _naming(name):
                if is_archive(found[name]):
                    (found[name], *_) = Unpacker(found[name], scratch).unpack().values()
    if not found:
        raise InputError(f"{path.name} holds no CSV, .xlsx or Parquet files")
    return found


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def joined(
    files: Mapping[str, Path], open_file: Callable[[Path], Stream], wanted: Sequence[str], say: Say
) -> Stream:
    """Columns are matched by name. Rows are numbered on from one file to the next."""
    streams: dict[str, Stream] = {}
    for name, path in files.items():
        with _naming(name):
            streams[name] = open_file(path)
    if len(streams) == 1:
        return next(iter(streams.values()))
    spelt: dict[str, str] = {}
    for stream in streams.values():
        spelt = {plain(column) or column: column for column in stream.columns} | spelt
    columns = list(dict.fromkeys(spelt[plain(c) or c] for s in streams.values() for c in s.columns))
    for name, stream in streams.items():
        for column in wanted:
            if lookup(column, columns) and not lookup(column, stream.columns):
                raise InputError(f"{name}: {missing(column, stream.columns)}")
    told = False

    def chunks() -> Iterator[Chunk]:
        nonlocal told
        before, starts = 0, []
        for number, (name, stream) in enumerate(streams.items()):
            starts.append(f"{name} from {before + 1:,}")
            own, last = {column: lookup(column, stream.columns) for column in columns}, 0
            with _naming(name):
                for chunk in stream.chunks():
                    frame = chunk.frame.with_columns(
                        (pl.col(source) if source else pl.lit(None)).cast(pl.String).alias(column)
                        for column, source in own.items()
                    ).select(columns)
                    progress = (number + chunk.progress) / len(streams)
                    yield Chunk(frame, before + chunk.lines, chunk.overlong, progress, chunk.shown)
                    last = int(chunk.lines.max(initial=last))
            before += last
        if not told:
            told, more = True, ", ..." * (len(starts) > MOST_NAMED)
            named = ", ".join(starts[:MOST_NAMED]) + more
            say(f"rows are numbered through {len(starts):,} files: {named}")

    return Stream(columns, chunks, all(stream.point_is_decimal for stream in streams.values()))
