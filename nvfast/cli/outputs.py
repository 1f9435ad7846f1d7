"""Refuse an output that would destroy the input, or another output."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from contextlib import suppress
from pathlib import Path


def _is_input(target: Path, source: Path) -> bool:
    """By any name or link, through a redirection, or as a part of a folder."""
    with suppress(OSError, ValueError):
        if source.is_dir():
            return target.is_file() and source.resolve() in target.resolve().parents
        status = os.fstat(sys.stdin.fileno()) if str(source) == "-" else source.stat()
        return target.is_file() and os.path.samestat(status, target.stat())
    return False


def check_outputs(options: Namespace) -> None:
    targets = [path for path in (options.output, getattr(options, "report", None)) if path]
    sources = [path for path in (options.file, getattr(options, "price_list", None)) if path]
    for target in targets:
        if any(_is_input(target, source) for source in sources):
            raise ValueError(
                f"{target} is the input, which is never overwritten; name another file"
            )
    if len(targets) == 2 and targets[0].resolve() == targets[1].resolve():
        raise ValueError("--output and --report name the same file")
